"""What an experiment says about the paper that it follows."""

from smoothcast.settings import Settings


class Protocol(Settings):
    source: str  # the paper, and the table in it
    departures: tuple[str, ...] = ()  # from the paper, and from smoothcast's evaluation rules
    published: dict[str, dict[str, float]] = {}  # model: leaderboard column: the paper's figure
