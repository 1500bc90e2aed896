"""The ids and times of each chain's parts, which a tracklet's record has no room for.

A chain's parts are a linked list, from its latest back. They follow the linker's log.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Struct, Structs
from streamseg.inference.linking.tracklets import LINKED, OPENED, SPLIT, Pool
from streamseg.inference.maths.records import joined_records
from streamseg.inference.packing.words import as_text
from streamseg.kernels.jit import borrow, hot_kernel, kernel_helper
from streamseg.tracks.records import Part

MOST_PARTS = 256  # beyond these, a trip keeps its first ones and its latest

# Part 0 stands for none. A `track` is a place in `Parts.tracks`.
PART = np.dtype(
    [
        *((name, np.int32) for name in ("track", "before", "count")),  # that includes this one
        *((name, np.float64) for name in ("t_start", "t_end")),
    ],
    align=True,
)
_OWN = np.dtype([("track", np.int32), ("latest", np.int32)])  # of the parts before the tracklet


class Finished(NamedTuple):
    """Chains that have ended. It holds, as do their tracklets, until the linker runs again."""

    log: Structs  # that led to them
    chains: Ints  # their last tracklets' places, their ticks, and their counts of parts, (3, N)
    parts: Structs  # of one chain after another
    tracks: list[str]

    def parts_by_chain(self) -> list[list[Part]]:
        parts = iter(_as_dicts(self.parts, self.tracks))
        return [[next(parts) for _ in range(count)] for count in self.chains[2].tolist()]


class Parts:
    def __init__(self) -> None:
        self.tracks: list[str] = []  # ids, of which some are no longer needed
        self._own: Structs = np.zeros(0, _OWN)  # by place
        self._parts: Structs = np.zeros(1, PART)
        self._state = np.array([1, 0])  # parts ever used, and the first of those that are free

    def reserve(self, places: int) -> None:
        self._own = joined_records([self._own, np.zeros(places - len(self._own), _OWN)], _OWN)

    def follow(self, pool: Pool, notes: int, ids: Sequence[str]) -> Finished:
        """Empties the log, and frees the retired tracklets' places. `ids` are by slot."""
        most = self._reserve_parts(notes)
        if len(self.tracks) > 2 * (len(self._own) + len(self._parts)):
            self._forget_tracks()
        numbers, out = np.empty((4, notes), int), borrow("parts", most, PART)
        opened, chains, parts = _follow(
            pool, len(self.tracks), self._own, self._parts, self._state, numbers, out
        )
        if opened:
            self.tracks += map(ids.__getitem__, numbers[3, :opened].tolist())
        return Finished(pool.log[:notes], numbers[:3, :chains], out[:parts], self.tracks)

    def shift_times(self, by_s: float) -> None:
        self._parts["t_start"] += by_s
        self._parts["t_end"] += by_s

    def stored(self, places: Ints) -> tuple[list[str], list[list[Part] | None]]:
        """Those tracklets' ids, and the parts before each."""
        own, parts = self._own[places], self._parts
        earlier: list[list[Part] | None] = [None] * len(places)
        for k in np.flatnonzero(own["latest"]).tolist():
            chain = [own["latest"].item(k)]
            while before := parts["before"].item(chain[-1]):
                chain.append(before)
            earlier[k] = _as_dicts(parts.take(chain[::-1]), self.tracks)
        return [as_text(self.tracks[track]) for track in own["track"].tolist()], earlier

    def restore(self, place: int, track: str, earlier: Sequence[Part]) -> None:
        self._reserve_parts(len(earlier))
        latest = 0
        for count, part in enumerate(earlier, start=1):
            new, self._state[0] = self._state[0], self._state[0] + 1
            self._parts[new] = len(self.tracks), latest, count, part["t_start"], part["t_end"]
            self.tracks.append(part["track"])
            latest = new
        self._own[place] = len(self.tracks), latest
        self.tracks.append(track)

    def _reserve_parts(self, more: int) -> int:
        """Returns the most that there can then be."""
        most = int(self._state.item(0) + more)
        if most > len(self._parts):
            new = np.zeros(most + most // 8 - len(self._parts), PART)
            self._parts = joined_records([self._parts, new], PART)
        return most

    def _forget_tracks(self) -> None:
        own, of_parts = self._own["track"], self._parts["track"]
        kept, numbers = np.unique(np.concatenate([own, of_parts]), return_inverse=True)
        own[:], of_parts[:] = numbers[: len(own)], numbers[len(own) :]
        self.tracks = [self.tracks[track] for track in kept.tolist()]


def _as_dicts(parts: Structs, tracks: Sequence[str]) -> list[Part]:
    return [
        {"track": as_text(tracks[track]), "t_start": t_start, "t_end": t_end}
        for track, _, _, t_start, t_end in parts.tolist()
    ]


@hot_kernel
def _follow(
    pool: Pool,
    tracks: int,
    owns: Structs,
    parts: Structs,
    state: Ints,
    numbers: Ints,
    out: Structs,
) -> tuple[int, int, int]:
    """Returns how many tracklets opened, how many chains finished, and how many parts they have.

    `numbers` gets those chains' places, ticks and counts, and the slots that opened.
    """
    header = pool.header[0]
    opened = chains = written = 0
    for k in range(header.logged):
        note = pool.log[k]
        own = owns[note.place]
        if note.kind == OPENED:
            own.track, own.latest, numbers[3, opened] = tracks + opened, 0, note.other
            opened += 1
        elif note.kind == SPLIT:
            rest = owns[note.other]
            own.track, own.latest, rest.latest = rest.track, rest.latest, 0
        else:
            _add_part(own, note, parts, state)
            pool.free[header.free] = note.place
            header.free += 1
            if note.kind == LINKED:
                owns[note.other].latest = own.latest
                continue
            part, count = own.latest, parts[own.latest].count
            numbers[0, chains], numbers[1, chains], numbers[2, chains] = (
                note.place,
                note.other,
                count,
            )
            for at in range(written + count - 1, written - 1, -1):  # each joins the free ones
                out[at] = parts[part]
                parts[part].before, state[1], part = state[1], part, out[at].before
            chains, written = chains + 1, written + count
    header.logged = 0
    return opened, chains, written


@kernel_helper
def _add_part(own: Struct, note: Struct, parts: Structs, state: Ints) -> None:
    """A tracklet that rejoins the one that was split off it only makes that part longer."""
    if not note.rejoined:
        if parts[own.latest].count < MOST_PARTS:
            new = state[1] or state[0]
            state[0], state[1] = state[0] + (state[1] == 0), parts[state[1]].before
            parts[new].before, parts[new].count = own.latest, parts[own.latest].count + 1
            own.latest = new
        parts[own.latest].track, parts[own.latest].t_start = own.track, note.t_start
    parts[own.latest].t_end = note.t_end
