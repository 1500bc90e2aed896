"""The linking stage as the engine sees it: rows go in, and pieces of passages come out."""

import math
from collections.abc import Iterator

import numpy as np

from streamseg.arrays import Ints
from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Row, Rows
from streamseg.inference.linking.chaining import OBJECTS_PER_ID, link
from streamseg.inference.linking.neighbours import new_index
from streamseg.inference.linking.parts import Parts
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.linking.provisional import join_likely_past, list_passages
from streamseg.inference.linking.rules import LinkRules
from streamseg.inference.linking.tracklets import (
    LINKED,
    PLACE_BITS,
    PLACE_MASK,
    Header,
    Note,
    Pool,
    Tracklet,
)
from streamseg.inference.options import Options
from streamseg.kernels.structs import Structs
from streamseg.model.scale import Scale

TRACKLETS_PER_TRACK = 4  # of the most open tracks: those that wait for a link count too
_FIRST_PLACES = 32
_ROWS_A_PLACE = 12  # in a long batch, so that the kernel seldom stops for places to be freed
_AMPLE_PLACES = 1024  # for that. More would only outgrow the cache, and stay after the batch
_MOST_PUT_OFF_BYTES = 2**18
FOR_EVER_S = 1e9
_DECIDING_WAITS = 3  # in which every ordinary end is decided, with the ends that it waits for


class Linker:
    """It owns the pool of tracklets, and makes it larger whenever the kernel runs out of room."""

    def __init__(self, scale: Scale, rules: Structs[LinkRules], options: Options) -> None:
        self._header, self.parts = Header.array(1), Parts()
        # Views of its fields, made once: a camera can send a thousand batches a second.
        self._logged, self._unfollowed = self._header["logged"], self._header["unfollowed"]
        self._handles: Ints = np.zeros((0, OBJECTS_PER_ID), np.int64)  # by slot
        self._tick_s, self._put_off = 0.0, _PutOff()
        self._lay_out(Tracklet.array(_FIRST_PLACES), np.zeros(0, np.int32))
        self.use_rules(scale, rules, options)

    def use_rules(self, scale: Scale, rules: Structs[LinkRules], options: Options) -> None:
        """Passages that are under way carry on."""
        header, tick_s = self._header, rules["tick_s"].item()
        self.wait_s = max(options.trip_wait_s, options.gap_for(scale.step_s))
        self.most_tracklets = min(TRACKLETS_PER_TRACK * options.max_tracks, 2 ** (PLACE_BITS - 1))
        header["wait_s"], header["most"] = self.wait_s, self.most_tracklets
        header["still_wait_s"] = options.still_wait_s
        self.longest_wait_s = max(self.wait_s, options.still_wait_s)
        header["tick"] = header["tick"] * self._tick_s // tick_s
        self._rules, self._tick_s, self._next_tick = rules, tick_s, -math.inf

    @property
    def live(self) -> Ints:
        """The places of the tracklets that are not retired, oldest first."""
        return self.pool.live[: self._header["live"].item()]

    def follow(self, rows: Rows, start: int, stop: int, slots: Slots) -> list[Pieces]:
        """The pieces that are completed while the clock passes those rows.

        Nothing is decided between two ticks. So rows that reach no tick are put off until some do,
        which spares a live camera most of its calls of the kernel.
        """
        if start == stop:  # only a row tells the next tick, as silence runs the ticks ahead
            return []
        rows, is_due = rows[start:stop], rows["clock"].item(stop - 1) >= self._next_tick
        if not is_due and self._put_off.size + rows.nbytes < _MOST_PUT_OFF_BYTES:
            self._put_off.add(rows)
            return []
        if self._put_off.size:
            self._put_off.add(rows)
            rows = self._put_off.take()
        found = self._pieces_of(rows, slots, stop)
        self._next_tick = (self._header["tick"].item() + 1) * self._tick_s
        return found

    def catch_up(self, slots: Slots) -> None:
        """Takes the rows that were put off. Call it before any other use of the linker or slots."""
        if self._put_off.size:
            found = self._pieces_of(self._put_off.take(), slots, 0)
            assert not found, "only a tick completes a piece"

    def finish(self, clock: float, slots: Slots, silent_s: float = FOR_EVER_S) -> list[Pieces]:
        """Ends the passages, as if nothing came for `silent_s` after that time.

        Whatever the silence, only those who were lost while still can outlast it.
        """
        until = clock + max(silent_s, _DECIDING_WAITS * (self.wait_s + self._tick_s))
        self.catch_up(slots)
        found = self.follow(clock_at(until), 0, 1, slots) if len(self.live) else []
        self._next_tick = -math.inf  # the clock may go on from any time
        for records, _ in found:
            np.minimum(records["t_closed"], clock, out=records["t_closed"])
        return found

    def runs(self, rows: Rows, slots: Slots) -> Iterator[tuple[Structs[Note], Pieces]]:
        """The log and the pieces of each run of the kernel that logged anything.

        A log, and the retired tracklets that it names, can be read until the next is asked for.
        """
        self._reserve_slots(len(slots.ids))
        feed = rows, slots.hashes, slots.classes.roles, self._handles
        start, ample = 0, len(rows) // _ROWS_A_PLACE
        while start < len(rows):
            start = link(feed, start, (*self.pool,), self._rules, (*self._index,))
            if logged := self._logged.item():
                yield self._read_log(self.pool.log[:logged], slots)
            if start < len(rows):
                places = len(self.pool.tracklets)
                if places < min(ample, _AMPLE_PLACES) or self._header["free"] <= places // 16:
                    more = places // 8 + 16
                    self._lay_out(Tracklet.grown(self.pool.tracklets, places + more), self.live)

    def provisional(self, slots: Ints) -> Structs[Piece]:
        """For each track, its passage's open piece as it will most likely turn out.

        One that is not being followed gets a piece with no path.
        """
        self._reserve_slots(int(slots.max(initial=-1)) + 1)
        out = Piece.array(len(slots))
        join_likely_past(self.pool, self._handles[slots], self._rules, out)
        return out

    def open_pieces(self, clock: float) -> Structs[Piece]:
        """Each passage's unfinished piece, marked as the last if the object has likely gone."""
        out = Piece.array(len(self.live))
        return out[: list_passages(self.pool, self._rules, clock, out)]

    def take_unfollowed(self) -> int:
        """Points since the last call that found no room for a tracklet."""
        if points := int(self._unfollowed.item()):
            self._unfollowed[0] = 0
        return points

    def shift_times(self, by_s: float, clock: float) -> None:
        """`clock` is what the clock reads afterwards."""
        Tracklet.shift_times(self.pool.tracklets, by_s)
        self.parts.shift_times(by_s)
        self._header["began"] += by_s
        self._header["tick"], self._next_tick = clock // self._tick_s, -math.inf

    def handles_of(self, slots: Ints) -> Ints:
        self._reserve_slots(int(slots.max(initial=-1)) + 1)
        return self._handles[slots]

    def restore(self, header: Structs[Header], live: Structs[Tracklet], handles: Ints) -> None:
        """Each tracklet gets its old place, which its handle holds. `handles` are by slot."""
        for name in ("tick", "serial", "began", "passages", "unfollowed", "ends"):
            self._header[name] = header[name]
        self._handles = np.array(handles, np.int64).reshape(-1, OBJECTS_PER_ID)
        pointers = handles, live["handle"], live["earlier"], live["twin"], live["candidates"]
        last = max(int((each & PLACE_MASK).max(initial=0)) for each in pointers)
        tracklets, places = (
            Tracklet.array(max(last + 1, _FIRST_PLACES)),
            live["handle"] & PLACE_MASK,
        )
        tracklets[places] = live
        self._lay_out(tracklets, places)

    def _pieces_of(self, rows: Rows, slots: Slots, stop: int) -> list[Pieces]:
        """The pieces' rows are numbered so that the last row is the one before `stop`."""
        found = [pieces for _, pieces in self.runs(rows, slots) if pieces.parts]
        for records, _ in found:
            records["row"] += stop - len(rows)
        return found

    def _read_log(self, log: Structs[Note], slots: Slots) -> tuple[Structs[Note], Pieces]:
        """It also frees the places of the tracklets that were retired."""
        header, notes = self._header, log.tolist()
        parts = self.parts.follow(notes, slots.ids)
        retired = [place for kind, place, *_ in notes if kind >= LINKED]
        free = header["free"].item()
        self.pool.free[free : free + len(retired)] = retired
        header["free"], header["logged"], header["pieces"] = free + len(retired), 0, 0
        return log, Pieces(Piece.joined([self.pool.pieces[: len(parts)]]), parts)

    def _lay_out(self, tracklets: Structs[Tracklet], live: Ints) -> None:
        """Makes a pool around those tracklets, of which the places `live` are taken."""
        places = len(tracklets)
        order = np.zeros(places, np.int32)
        order[: len(live)] = live
        free = np.setdiff1d(np.arange(places, dtype=np.int32), live)[::-1]
        self._header["live"], self._header["free"] = len(live), len(free)
        self.pool = Pool.around(self._header, tracklets, order, np.resize(free, places))
        self._index = new_index(places)

    def _reserve_slots(self, slots: int) -> None:
        if len(self._handles) < slots:
            self._handles = np.pad(self._handles, ((0, slots - len(self._handles)), (0, 0)))


class _PutOff:
    """Rows in a buffer that is used again, as one that grew anew would be copied at each frame."""

    def __init__(self) -> None:
        self._buffer, self.size = bytearray(), 0

    def add(self, rows: Rows) -> None:
        start, self.size = self.size, self.size + rows.nbytes
        self._buffer[start : self.size] = rows.tobytes()

    def take(self) -> Rows:
        """All of them. Let go of them before the next `add`."""
        rows = Row.over(self._buffer)[: self.size // Row.dtype.itemsize]
        if self.size > _MOST_PUT_OFF_BYTES:
            self._buffer = bytearray()
        self.size = 0
        return rows


def clock_at(t: float) -> Rows:
    """One row that is no point, and moves the clock to that time."""
    rows = Row.array(1)
    rows["verdict"], rows["clock"] = verdicts.IGNORED, t
    return rows
