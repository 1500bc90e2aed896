"""What is known of a space's head count within a quarter hour, which the history's sums hide."""

from typing import NamedTuple

import msgspec

from streamseg.streams.history.stored import QUARTERS_A_DAY
from streamseg.streams.server.commands import Command, Script, run
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import SITE

KEEP_DAYS = 400

_MARK = Script("mark_space")


class Mark(msgspec.Struct, frozen=True):
    """So many `people` were inside when the quarter's ins less its outs stood at `net`."""

    quarter: int
    at_s: float
    people: int
    net: int | None  # None if nobody was watching
    is_floor: bool = False  # more had left than were inside. Otherwise the count was set
    after_recount: bool = False


class Marks(NamedTuple):
    """By quarter. Each has its last setting, and the lowest floor since that."""

    settings: dict[int, Mark]
    floors: dict[int, Mark]


def read_marks(client: Client, space: str, quarters: range) -> Marks:
    key, ends = SITE.marks(space), (2 * quarters.start, 2 * quarters.stop - 1)
    found = run(client, Command(key, ("ZRANGE", key, *ends, "BYSCORE")))
    marks = [msgspec.json.decode(json, type=Mark) for json in found]
    return Marks(*({m.quarter: m for m in marks if m.is_floor == kind} for kind in (False, True)))


def write_mark(client: Client, space: str, mark: Mark) -> None:
    """A setting takes the place of its quarter's floor too."""
    scores = 2 * mark.quarter + mark.is_floor, 2 * mark.quarter + 1
    oldest = 2 * (mark.quarter - KEEP_DAYS * QUARTERS_A_DAY)
    json = msgspec.json.encode(mark)
    run(client, _MARK([SITE.marks(space)], json, *scores, oldest, KEEP_DAYS * 86_400))
