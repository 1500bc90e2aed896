"""The output streams that a commit writes. Claims, commits and trimming go by this table."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from streamseg.tracks.schemas import Rejection


class OutputStream(NamedTuple):
    """Its name is that of its key, of its field in `Records`, and of its total in the state."""

    name: str
    total: Callable[[Sequence[Any]], int] | None = None  # what new records add to that total
    most_entries: int = 0  # about as many are kept. With 0, its option --keep-NAME says how long


def _points_in(rejections: Sequence[Rejection]) -> int:
    return sum(rejection.points for rejection in rejections)


OUTPUT_STREAMS = (
    OutputStream("segments", total=len),
    OutputStream("trips", total=len),
    OutputStream("counts"),
    OutputStream("events", total=len),
    OutputStream("rejected", total=_points_in, most_entries=100_000),
    OutputStream("occupancy", most_entries=2000),
)
