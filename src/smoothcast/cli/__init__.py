"""The command line. Exit 0 on success, 2 for bad input and 1 for a failure."""

import os
import sys
import warnings
from pathlib import Path

from smoothcast.cli.arguments import parse
from smoothcast.progress import VERBOSE_VARIABLE, as_program, set_chatter
from smoothcast.settings import CONFIG_VARIABLE


def main() -> None:
    with as_program():
        arguments = parse(sys.argv[1:])
        if arguments.config_dir:
            os.environ[CONFIG_VARIABLE] = str(Path(arguments.config_dir).resolve())
        if arguments.verbose:
            os.environ[VERBOSE_VARIABLE] = "1"
            warnings.simplefilter("default")
            set_chatter()
        from smoothcast.cli import commands

        getattr(commands, arguments.command)(arguments)
