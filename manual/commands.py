"""The command line's reference, from its parsers."""

from argparse import Action
from collections import Counter

from manual.markdown import sentence, table
from smoothcast.cli.arguments import COMMANDS, parser_of

HEADINGS = "Argument", "Meaning"


def _row(action: Action) -> tuple[str, str]:
    words = ", ".join(action.option_strings), "" if action.nargs == 0 else str(action.metavar)
    name = " ".join(words).strip().replace(" | ", "` or `").replace("|", "` or `")
    return f"`{name}`", sentence(str(action.help) % {"default": action.default})


def reference() -> str:
    """Each command's own arguments, and then once those that many commands share."""
    parsers = {name: parser_of(name) for name in COMMANDS}
    rows = {name: [*map(_row, parser._actions)] for name, parser in parsers.items()}
    counts = Counter(row for own in rows.values() for row in own)
    everywhere = [row for row, count in counts.items() if count == len(parsers)]
    readers = [name for name, own in rows.items() if any("--target" in flag for flag, _ in own)]
    reading = [row for row, count in counts.items() if count == len(readers)]
    parts = []
    for name, parser in parsers.items():
        examples = "\n".join(f"  {line}" for line in str(parser.epilog).rstrip().splitlines()[1:])
        parts += [f"## `smoothcast {name}`", str(parser.description), examples]
        if own := [row for row in rows[name] if row not in everywhere + reading]:
            parts.append(table(HEADINGS, own))
    takers = ", ".join(f"`{name}`" for name in readers[:-1]) + f" and `{readers[-1]}`"
    parts += ["## Column flags", f"{takers} take these.", table(HEADINGS, reading)]
    return "\n\n".join([*parts, "## Flags of every command", table(HEADINGS, everywhere)])
