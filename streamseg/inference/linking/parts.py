"""The tracker ids of each piece, with their times. Kernels hold no text, so they log events."""

from collections.abc import Iterable, Sequence
from typing import Any

from streamseg.inference.linking.tracklets import COMPLETE, LINKED, OPENED, SPLIT
from streamseg.tracks.schemas import Part

MOST_PARTS = 256  # of a piece or a trip


def joined_parts(so_far: list[Part], of_piece: list[Part]) -> list[Part]:
    """A passage's parts, with those of its next piece, whose first carries on their last."""
    return so_far[:-1] + of_piece


def within_limit(parts: list[Part]) -> list[Part]:
    """Of too many, the first ones and the latest."""
    return parts if len(parts) <= MOST_PARTS else [*parts[: MOST_PARTS - 1], parts[-1]]


def shifted(parts: list[Part], by_s: float) -> list[Part]:
    return [Part(track=p.track, t_start=p.t_start + by_s, t_end=p.t_end + by_s) for p in parts]


class Parts:
    """Both dicts are by a live tracklet's place. No list of parts is ever changed in place."""

    def __init__(self) -> None:
        self.tracks: dict[int, str] = {}  # its own id
        self.earlier: dict[int, list[Part]] = {}  # the parts of its open piece before it, if any

    def follow(self, log: Iterable[tuple[Any, ...]], ids: Sequence[str]) -> list[list[Part]]:
        """The parts of each piece that the log of `Note`s calls complete. `ids` are by slot."""
        tracks, earlier, of_pieces = self.tracks, self.earlier, []
        for kind, place, other, rejoined, t_start, t_end in log:
            if kind == OPENED:
                tracks[place] = ids[other]
            elif kind == SPLIT:
                tracks[place] = tracks[other]
                if other in earlier:
                    earlier[place] = earlier.pop(other)
            elif kind == COMPLETE:
                of_pieces.append(self._so_far(place, rejoined, t_start, t_end))
                if (parts := earlier.pop(place, None)) and rejoined:
                    earlier[place] = parts[-1:]  # which this tracklet goes on making longer
            else:
                if kind == LINKED:
                    earlier[other] = self._so_far(place, rejoined, t_start, t_end)
                del tracks[place]
                earlier.pop(place, None)
        return of_pieces

    def shift_times(self, by_s: float) -> None:
        self.earlier = {place: shifted(parts, by_s) for place, parts in self.earlier.items()}

    def _so_far(self, place: int, rejoined: bool, t_start: float, t_end: float) -> list[Part]:
        """A tracklet that rejoins the one that was split off it only makes that part longer."""
        parts = self.earlier.get(place, [])
        if rejoined:
            parts, t_start = parts[:-1], parts[-1].t_start
        return within_limit([*parts, Part(track=self.tracks[place], t_start=t_start, t_end=t_end)])
