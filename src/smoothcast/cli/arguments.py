"""Flags and help. Nothing slow is imported here."""

import argparse
import re
from collections.abc import Callable, Sequence
from importlib.metadata import version
from typing import Any, NoReturn, get_args, get_origin

from smoothcast.data.layout import Layout, split_names
from smoothcast.runtime.errors import InputError, suggest

COLUMN_FLAGS = (
    "time",
    "target",
    "id",
    "past",
    "future",
    "static",
    "freq",
    "tz",
    "na",
    "dayfirst",
    "duplicates",
    "absent",
    "holidays",
    "as_of",
    "outliers",
    "floor",
    "cap",
    "reference",
)
PLANNING_FLAGS = ("gap", "over", "statistic", "above", "adjustments", "what_if")
REPEATED_FLAGS = {
    "na": "VALUE",
    "ignore": "FROM..TO",
    "totals": "COLS",
    "forecasted": "COL=COL",
    "like": "NEW=OLD[,OLD]",
}
DATA_HELP = "a file, a folder, a glob, a URL, or - for standard input"
QUANTILES_HELP = "Quantiles to add to the usual thirteen, such as 0.01,0.99."
MODEL_HELP = "a model folder, a run folder, or models:/NAME@champion"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        flags = [word.split("=")[0] for word in message.split() if word.startswith("--")]
        hint = f"See {self.prog} --help."
        if message.startswith("unrecognized") and flags:
            hint = suggest(flags[0], ["--help", *re.findall(r"--[a-z][\w-]*", self.format_usage())])
        elif message.startswith("unrecognized"):
            hint = f"For several files, put the glob in quotes. {hint}"
        raise InputError(f"{message[0].upper()}{message[1:]}. {hint}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)


def _add_layout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--query", metavar="SQL", help="What to select, if DATA is a database's URL.")
    columns = parser.add_argument_group("columns (inferred where obvious)")
    saved = parser.add_argument_group("how the file was saved (rarely needed)")
    for name, field in Layout.model_fields.items():
        options: dict[str, Any] = {"metavar": name.split("_")[-1].upper()}
        if bool in (field.annotation, *get_args(field.annotation)):
            options = {"action": argparse.BooleanOptionalAction}
        elif name in REPEATED_FLAGS:
            options = {"action": "append", "metavar": REPEATED_FLAGS[name]}
        elif name == "as_of":
            options = {"metavar": "TIME"}
        elif name == "reference":
            options = {"metavar": "COL|FILE"}
        elif get_origin(field.annotation) is tuple:
            options = {"action": "extend", "type": split_names, "metavar": "COLS"}
        group = columns if name in (*COLUMN_FLAGS, *REPEATED_FLAGS) else saved
        group.add_argument(
            f"--{name.replace('_', '-')}", help=str(field.description).replace("%", "%%"), **options
        )
    columns.add_argument(
        "--season",
        type=lambda text: [_positive(part) for part in text.split(",")],
        metavar="N[,N...]",
        help="Seasonal periods in steps, or 1 for none.",
    )


def _add_planning(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("planning")
    group.add_argument(
        "--gap", type=int, metavar="N", help="Steps between the cutoff and the first that is forecast."
    )
    group.add_argument(
        "--over",
        metavar="N|FREQ|all",
        help="Forecast periods: of N steps, of the calendar, or the whole horizon.",
    )
    group.add_argument(
        "--statistic", choices=("sum", "max"), metavar="sum|max", help="Forecast a period's sum, or its peak."
    )
    group.add_argument("--above", type=float, metavar="X", help="Give the chance of passing this limit.")
    group.add_argument(
        "--adjustments", metavar="FILE", help="A planner's changes: a list, or an edited workbook."
    )
    group.add_argument("--what-if", metavar="FILE", help="A second plan for the future covariates.")


def _inspect(parser: argparse.ArgumentParser) -> None:
    """Show how a file is understood, and diagnose it.

    smoothcast inspect load.csv
    smoothcast inspect sales.xlsx --time week --id store --target units --tidy
    """
    parser.add_argument("data", metavar="DATA", help=DATA_HELP)
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="Print the findings as JSON.")
    output.add_argument("--tidy", action="store_true", help="Print the table as understood, as CSV.")
    parser.add_argument("--horizon", type=_positive, metavar="H", help="Steps to forecast.")
    _add_layout(parser)


def _compare(parser: argparse.ArgumentParser) -> None:
    """Backtest the models, name a champion, forecast, and write a report.

    smoothcast compare load.csv --target mw --horizon 24
    smoothcast compare load.csv --horizon 24 --models alpha_t,ets --test 2000 --stride 24 seed=1
    smoothcast compare dataset=taylor preset=quick
    """
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Finish in this time, and say what had to be left out.",
    )
    _add_comparison(parser)


def _add_comparison(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="DATA | key=value", help=f"{DATA_HELP}; Hydra overrides")
    parser.add_argument("--horizon", type=_positive, metavar="H", help="Steps to forecast.")
    parser.add_argument(
        "--models",
        metavar="A,B|all",
        help="The models to compare. By default the diagnostics choose. The two naive ones always take part.",
    )
    parser.add_argument("--test", type=_positive, metavar="N", help="Hold out each series' last N steps.")
    parser.add_argument("--stride", type=_positive, metavar="N", help="Steps between test cutoffs.")
    parser.add_argument(
        "--out", default="smoothcast-run", metavar="DIR", help="The run folder (%(default)s)."
    )
    parser.add_argument("--quantiles", metavar="Q,Q", help=QUANTILES_HELP)
    parser.add_argument(
        "--allow-negative",
        action="store_const",
        const=True,
        help="Allow negative quantiles for a series that was never negative.",
    )
    _add_planning(parser)
    _add_layout(parser)


def _forecast(parser: argparse.ArgumentParser) -> None:
    """Forecast past the end of a file with a saved model.

    smoothcast forecast smoothcast-run load.csv
    smoothcast forecast smoothcast-run/models/ets load.csv --out next.csv
    """
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("data", metavar="DATA", help=DATA_HELP)
    parser.add_argument(
        "--out", metavar="FILE", help="Write here, not to standard output: .csv, .xlsx, .parquet or .json."
    )
    parser.add_argument(
        "--totals-out", metavar="FILE", help="Also write the forecast of the totals to this file."
    )
    parser.add_argument(
        "--horizon", type=_positive, metavar="H", help="Steps to forecast, if not the model's own."
    )
    parser.add_argument("--quantiles", metavar="Q,Q", help=QUANTILES_HELP)
    _add_planning(parser)
    _add_layout(parser)


def _update(parser: argparse.ArgumentParser) -> None:
    """Let a saved model learn from new rows, and save the result.

    smoothcast update smoothcast-run load.csv --out load-model
    smoothcast update load-model load.csv --out load-model
    """
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("data", metavar="DATA", help=f"the history with its new rows: {DATA_HELP}")
    parser.add_argument("--out", required=True, metavar="DIR", help="The new model's folder.")
    parser.add_argument(
        "--accelerator", metavar="NAME", help="Train on auto, cpu or gpu. By default it is as in the fit."
    )
    parser.add_argument("--devices", type=int, metavar="N", help="Train on so many devices, of one machine.")
    _add_layout(parser)


def _serve(parser: argparse.ArgumentParser) -> None:
    """Answer requests for forecasts over HTTP, and follow the model as it is replaced.

    smoothcast serve models:/load@champion --port 8000
    """
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="The port (%(default)s).")
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="Any but %(default)s needs a token in SMOOTHCAST_TOKEN.",
    )
    parser.add_argument(
        "--max-mb", type=_positive, default=32, metavar="N", help="The largest request (%(default)s MB)."
    )


def _retrain(parser: argparse.ArgumentParser) -> None:
    """Update the registered champion on new data, challenge it, and publish a forecast.

    smoothcast retrain load.csv --target mw --horizon 24 retrain.name=load
    """
    _add_comparison(parser)


def _rollback(parser: argparse.ArgumentParser) -> None:
    """Make the previous champion the champion again.

    smoothcast rollback retrain.name=load
    """
    parser.add_argument("words", nargs="*", metavar="key=value", help="Hydra overrides")


def _doctor(parser: argparse.ArgumentParser) -> None:
    """Check this machine: versions, kernels, devices and stores.

    smoothcast doctor
    smoothcast doctor tracking.uri=http://127.0.0.1:5000
    """
    parser.add_argument("words", nargs="*", metavar="key=value", help="Hydra overrides")


def _models(parser: argparse.ArgumentParser) -> None:
    """List the models.

    smoothcast models
    """


COMMANDS: dict[str, Callable[[argparse.ArgumentParser], None]] = {
    "inspect": _inspect,
    "compare": _compare,
    "forecast": _forecast,
    "update": _update,
    "serve": _serve,
    "retrain": _retrain,
    "rollback": _rollback,
    "models": _models,
    "doctor": _doctor,
}


def _described(command: str) -> list[str]:
    """A summary, an empty line, and examples."""
    return [line.strip() for line in (COMMANDS[command].__doc__ or "\n\n").splitlines()]


def parser_of(command: str) -> argparse.ArgumentParser:
    summary, _, *examples = _described(command)
    parser = _Parser(
        f"smoothcast {command}",
        description=summary,
        epilog="\n  ".join(["examples:", *examples]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="Show libraries' logs, and tracebacks.")
    parser.add_argument("--config-dir", metavar="DIR", help="A folder of your own configs and models.")
    COMMANDS[command](parser)
    return parser


def parse(words: Sequence[str]) -> argparse.Namespace:
    if words[:1] == ["--version"]:
        print(f"smoothcast {version('smoothcast')}")
        raise SystemExit(0)
    if not words or words[0] in ("-h", "--help"):
        texts = {name: _described(name) for name in COMMANDS}
        print("usage: smoothcast COMMAND [--help] ...\n\nForecast a time series, with evidence.\n\ncommands:")
        print(*(f"  {name:10}{lines[0]}" for name, lines in texts.items()), sep="\n")
        print("\nexamples:", *(f"  {lines[2]}" for lines in texts.values()), sep="\n")
        raise SystemExit(0)
    command = words[0]
    if command not in COMMANDS:
        raise InputError(f"Unknown command {command!r}. {suggest(command, COMMANDS)}")
    parser = parser_of(command)
    parser.set_defaults(command=command, typed=list(words))
    return parser.parse_intermixed_args(words[1:])


def query_flag(arguments: argparse.Namespace) -> str | None:
    return _as_typed(arguments.query)


def layout_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """The layout's fields that the user gave."""
    given = {name: getattr(arguments, name) for name in Layout.model_fields}
    return {name: _as_typed(value) for name, value in given.items() if value is not None}


def _as_typed(value: Any) -> Any:
    """In an ASCII locale, Python hands over other letters as undecoded bytes."""
    if isinstance(value, str):
        return value.encode(errors="surrogateescape").decode(errors="replace")
    return list(map(_as_typed, value)) if isinstance(value, list) else value
