import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])


def sentence(text: str) -> str:
    """Plain text for a table's cell. A value or a key that begins it keeps its case."""
    is_value = re.match(
        r"(null|false|true|auto|zero|grid|none|local|cpu|mse|log)\b|\w+(,| or) |\S*[_.]\w", text
    )
    text = (text if is_value else text[0].upper() + text[1:]).rstrip(".") + "."
    return text.replace("|", "&#124;")
