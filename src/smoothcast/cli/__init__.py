"""The command line. Exit 0 on success, 2 for bad input and 1 for a failure."""

import os
import sys
from pathlib import Path

from smoothcast.cli.arguments import parse
from smoothcast.runtime.passwords import hidden
from smoothcast.runtime.program import as_program, start
from smoothcast.runtime.progress import VERBOSE_VARIABLE
from smoothcast.runtime.settings import CONFIG_VARIABLE


def main() -> None:
    with as_program():
        arguments = parse([*map(hidden, sys.argv[1:])])
        if arguments.config_dir:
            os.environ[CONFIG_VARIABLE] = str(Path(arguments.config_dir).resolve())
        if arguments.verbose:
            os.environ[VERBOSE_VARIABLE] = "1"
            start()
        from smoothcast.cli import commands

        getattr(commands, arguments.command)(arguments)
