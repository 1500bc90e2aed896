"""The tracker ids of each passage, with their times. Kernels hold no text, so they log events."""

from collections.abc import Sequence

from streamseg.inference.linking.tracklets import COMPLETE, LINKED, OPENED, SPLIT, Note
from streamseg.kernels.structs import Structs
from streamseg.tracks.schemas import Part

MOST_PARTS = 256  # beyond these, a passage keeps its first ones and its latest


class Parts:
    """Both dicts are by a live tracklet's place. No list of parts is ever changed in place."""

    def __init__(self) -> None:
        self.tracks: dict[int, str] = {}  # its own id
        self.earlier: dict[int, list[Part]] = {}  # the parts of its passage before it, if any

    def follow(self, log: Structs[Note], ids: Sequence[str]) -> list[list[Part]]:
        """For each piece that the log calls complete, the parts so far. `ids` are by slot."""
        tracks, earlier, of_pieces = self.tracks, self.earlier, []
        for kind, place, other, rejoined, t_start, t_end in log.tolist():
            if kind == OPENED:
                tracks[place] = ids[other]
            elif kind == SPLIT:
                tracks[place] = tracks[other]
                if other in earlier:
                    earlier[place] = earlier.pop(other)
            elif kind == COMPLETE:
                of_pieces.append(self._so_far(place, rejoined, t_start, t_end))
            else:
                if kind == LINKED:
                    earlier[other] = self._so_far(place, rejoined, t_start, t_end)
                del tracks[place]
                earlier.pop(place, None)
        return of_pieces

    def shift_times(self, by_s: float) -> None:
        for place, parts in self.earlier.items():
            self.earlier[place] = [
                Part(track=part.track, t_start=part.t_start + by_s, t_end=part.t_end + by_s)
                for part in parts
            ]

    def _so_far(self, place: int, rejoined: bool, t_start: float, t_end: float) -> list[Part]:
        """A tracklet that rejoins the one that was split off it only makes that part longer."""
        parts = self.earlier.get(place, [])
        if rejoined:
            parts, t_start = parts[:-1], parts[-1].t_start
        own = Part(track=self.tracks[place], t_start=t_start, t_end=t_end)
        return [*parts[: MOST_PARTS - 1], own]
