"""The command line. Exit 0 on success, 2 for bad input and 1 for a failure."""

import sys

from smoothcast.cli.arguments import parse
from smoothcast.progress import as_program


def main() -> None:
    with as_program():
        arguments = parse(sys.argv[1:])
        from smoothcast.cli import commands

        getattr(commands, arguments.command)(arguments)
