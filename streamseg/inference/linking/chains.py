"""The pool of tracklets, which grows as the linker needs, and the chains that end in it."""

from collections.abc import Iterator

import numpy as np

from streamseg.arrays import Ints, Structs
from streamseg.inference.decoding.segmenter import NO_SEGMENTS
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking import tracklets
from streamseg.inference.linking.linker import OBJECTS_PER_ID, Feed, link
from streamseg.inference.linking.neighbours import new_index
from streamseg.inference.linking.parts import Finished, Parts
from streamseg.inference.linking.rules import LinkRules, as_array
from streamseg.inference.linking.tracklets import Pool

FIRST_PLACES = 32
ROWS_A_PLACE = 12  # in a long batch, so that the kernel seldom stops for places to be freed
AMPLE_PLACES = 1024  # for that. More would only outgrow the cache, and stay after the batch


class Chains:
    def __init__(self, rules: LinkRules, limits: tuple[float, int]) -> None:
        header = np.zeros(1, tracklets.HEADER)
        places = np.zeros(0, np.int32)
        self.pool = Pool(
            header, np.zeros(0, tracklets.TRACKLET), places, places, np.zeros(0, tracklets.NOTE)
        )
        self.handles: Ints = np.zeros((0, OBJECTS_PER_ID), np.int64)  # by slot
        self.parts, self._todo = Parts(), np.zeros(3, int)
        self._logged, self._unfollowed = header["logged"], header["unfollowed"]
        self._free = header["free"]
        self.grow(FIRST_PLACES)
        self.tick_s = 0.0
        self.use_rules(rules, limits)

    def use_rules(self, rules: LinkRules, limits: tuple[float, int]) -> None:
        header = self.pool.header
        header["wait_s"], header["most"] = limits
        header["tick"] = header["tick"] * self.tick_s // rules.tick_s
        self.rules, self.rules_array, self.tick_s = rules, as_array(rules), float(rules.tick_s)

    @property
    def live(self) -> Ints:
        return self.pool.live[: self.pool.header["live"].item()]

    def grow(self, places: int) -> None:
        old, free = self.pool, self.pool.header["free"].item()
        known = len(old.tracklets)
        self.pool = new = Pool(
            old.header,
            np.zeros(places, tracklets.TRACKLET),
            np.resize(old.live, places),
            np.zeros(places, np.int32),
            np.empty(2 * places, tracklets.NOTE),
        )
        new.tracklets[:known].view(np.uint8)[:] = old.tracklets.view(np.uint8)
        new.free[: free + places - known] = [*range(places - 1, known - 1, -1), *old.free[:free]]
        new.header["free"] += places - known
        self._index = new_index(places)
        self.parts.reserve(places)

    def reserve_slots(self, slots: int) -> None:
        if len(self.handles) < slots:
            self.handles = np.pad(self.handles, ((0, slots - len(self.handles)), (0, 0)))

    def take(
        self,
        rows: Rows,
        span: tuple[int, int],
        slots: Slots,
        closed: Structs = NO_SEGMENTS,
        stationary: int = -1,
    ) -> Iterator[Finished]:
        """Follows those rows, and the segments that they `closed`."""
        self.reserve_slots(len(slots.ids))
        feed = Feed(rows, closed, stationary, slots.hashes, self.handles)
        todo, done = self._todo, False
        todo[0], todo[1], todo[2] = *span, 0
        while not done:
            done = link(feed, todo, self.pool, self.rules_array, self._index)
            if self._logged.item():
                yield self.parts.follow(self.pool, self._logged.item(), slots.ids)
            if not done:
                places = len(self.pool.tracklets)
                cramped = places < min((span[1] - span[0]) // ROWS_A_PLACE, AMPLE_PLACES)
                if cramped or self._free.item() <= places // 16:
                    self.grow(places + places // 8 + 16)

    def finish(self, clock: float, slots: Slots) -> Iterator[Finished]:
        """Lets time run on until every chain has ended."""
        rows = Rows.blank(1)
        rows.verdict[0], rows.clock[0] = verdicts.IGNORED, clock + 1e9
        return self.take(rows, (0, 1), slots)

    def shift_times(self, by_s: float, clock: float) -> None:
        """`clock` is what it now reads."""
        all_, ring = self.pool.tracklets, self.pool.tracklets["ring"]
        for times in (
            *(all_["t_start"], all_["candidate_t"], all_["summary"]["t_start"]),
            *(all_["last"][:, 0], all_["start"][:, 0], ring["t"], ring["t_first"], ring["t_last"]),
        ):
            times += by_s
        self.parts.shift_times(by_s)
        self.pool.header["tick"] = clock // self.tick_s

    def take_unfollowed(self) -> int:
        """Points since the last call that found no room for a tracklet."""
        if points := int(self._unfollowed.item()):
            self._unfollowed[0] = 0
        return points
