"""Counting a past period again from its kept passages, and putting the result in the history.

It goes a day at a time. A quarter is replaced whole, and only if no worker has added to it since
before its passages were read. So it needs no lock, and can be killed or repeated at any moment.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from streamseg.daemon.history.tally import Tally
from streamseg.daemon.passages.counting import Setup, count_batches, counted_with
from streamseg.daemon.passages.dates import BEYOND_S
from streamseg.daemon.passages.reader import KeptPassages, PassagesChangedError
from streamseg.daemon.timers import Timer
from streamseg.errors import StreamsegError
from streamseg.model.places import NO_PLACES
from streamseg.streams.history.replacing import Replacement, Texts
from streamseg.streams.history.stored import (
    QUARTER_S,
    QUARTERS_A_DAY,
    TRIPS,
    Name,
    Quarter,
    Span,
    StoredHistory,
    recounted_in,
    span_fields,
    spans_in,
)
from streamseg.streams.server.connection import Client
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.status import read_status

_ATTEMPTS = 50
_WORKER_PATIENCE_S = 30.0

Cells = dict[int, Counter[tuple[str, str]]]  # by place, or `TRIPS`; then by section and cell


@dataclass
class Changes:
    """Totals are by what they count, such as "line door, in"."""

    before: Counter[str] = field(default_factory=Counter)
    after: Counter[str] = field(default_factory=Counter)
    quarters: int = 0  # in which anything differs
    passed_over: list[range] = field(default_factory=list)  # quarters whose passages are not whole


class Recount:
    """With `of_trips`, it leaves lines and zones alone, and all that had other drawn gates."""

    def __init__(
        self, client: Client, keys: CameraKeys, dry_run: bool = False, of_trips: bool = False
    ) -> None:
        self._client, self._keys, self._dry_run, self._of_trips = client, keys, dry_run, of_trips
        self._setup, self._kept = Setup.of(client, keys), KeptPassages(client, keys)
        self._kept.check_kept()
        if not self._setup.model and self._setup.places == NO_PLACES:
            raise StreamsegError(
                f"camera {keys.camera} has no places and no model, so there is nothing to count"
            )
        self.changes = Changes()

    def run(
        self,
        start: int | None = None,
        stop: int | None = None,
        zone: tzinfo = UTC,
        progress: Callable[[int, int], None] = lambda done, days: None,
    ) -> Changes:
        """The ends are quarters. With no `start`, days that are not whole are passed over."""
        days = list(self._days(start, stop))
        if start is not None:
            self._check_whole(
                range(start, max([start + 1, stop or 0, *(d.stop for d in days)])), zone
            )
        self.changes.passed_over = [day for day in days if not self._is_whole(day)]
        whole = [day for day in days if self._is_whole(day)]
        if not whole and not self._of_trips:
            for day in days[-1:]:
                self._check_whole(day, zone)
            raise StreamsegError(f"camera {self._keys.camera} has no passages from that period")
        if not self._dry_run:
            self._wait_for_worker()
        for done, day in enumerate(whole):
            progress(done, len(whole))
            self._recount_day(day)
        progress(len(whole), len(whole))
        return self.changes

    def _days(self, start: int | None, stop: int | None) -> Iterator[range]:
        """The quarters within the period, of each day that has history or passages."""
        day_s, numbers = (
            QUARTER_S * QUARTERS_A_DAY,
            set(StoredHistory(self._client, self._keys).day_numbers),
        )
        for first_s, last_s in self._kept.dates:
            numbers.update(
                range(int((first_s - BEYOND_S) // day_s), int((last_s + BEYOND_S) // day_s) + 1)
            )
        for number in sorted(numbers):
            first, after = number * QUARTERS_A_DAY, (number + 1) * QUARTERS_A_DAY
            if day := range(max(first, start or first), min(after, stop or after)):
                yield day

    def _is_whole(self, quarters: range) -> bool:
        return self._kept.is_whole(quarters.start * QUARTER_S, quarters.stop * QUARTER_S)

    def _check_whole(self, quarters: range, zone: tzinfo) -> None:
        self._kept.check_whole(quarters.start * QUARTER_S, quarters.stop * QUARTER_S, zone)

    def _wait_for_worker(self) -> None:
        """Until it has taken up the places and the model, it goes on adding counts of the old."""
        (model, places, *_), patience = self._setup, Timer(_WORKER_PATIENCE_S)
        while counted_with(self._client, self._keys)[:2] != (model.id if model else "", places.id):
            if not read_status(self._client, [self._keys.camera])[0]["owner"]:
                return
            if patience.due:
                raise StreamsegError(
                    f"the worker of camera {self._keys.camera} has not taken up its present "
                    "places and model: see that worker's log"
                )
            time.sleep(0.1)

    def _recount_day(self, day: range) -> None:
        quarters = list(day)
        for _ in range(_ATTEMPTS):
            try:
                quarters = self._attempt(quarters)
            except PassagesChangedError:
                continue
            if not quarters:
                return
        raise StreamsegError(
            f"camera {self._keys.camera} keeps adding to that period: try again once its worker "
            "has caught up"
        )

    def _attempt(self, quarters: list[int]) -> list[int]:
        """Returns those that must be tried again."""
        client, keys, setup = self._client, self._keys, self._setup
        replacement = Replacement(client, keys, quarters)
        revisions = (replacement.depend_on(key, "revision") for key in (keys.models, keys.places))
        if tuple(int(revision or 0) for revision in revisions) != setup.revisions:
            raise StreamsegError("the camera's places or model changed meanwhile: recount again")
        replacement.depend_on(keys.passages_index, "dropped")
        self._kept, period = KeptPassages(client, keys), range(quarters[0], quarters[-1] + 1)
        self._check_whole(period, UTC)

        tally = Tally(list(replacement.names))
        counting = tally.names.use(setup.model, setup.places)
        selection = self._kept.select(period.start * QUARTER_S, period.stop * QUARTER_S)
        for batch, output in count_batches(selection, setup):
            for t, t_closed, item in tally.items_of(output):
                tally.add(batch.dating.date_of(t, t_closed), item)
        texts, growing, new = tally.texts(), replacement.growing, dict[int, Texts]()
        counted = {}
        for number, old in replacement.stored.items():
            own = [growing] if growing and growing.quarter == number else []
            counted[number] = self._merged(
                number, old, texts, counting, own, tally.names.gates_cell
            )
            if counted[number] != old:
                new[number] = counted[number]

        again: list[int] = []
        if new and not self._dry_run:
            is_stale = growing and growing.counting != counting and not self._of_trips
            names = tally.names.take_changes()
            again = replacement.replace(new, names, counting if is_stale else None)
        for number in counted.keys() - set(again):
            self.changes.before += _totals(replacement.stored[number], tally.names.all)
            self.changes.after += _totals(counted[number], tally.names.all)
            self.changes.quarters += number in new
        return again

    def _merged(
        self,
        number: int,
        old: Texts,
        counted: dict[tuple[int, str], str],
        counting: tuple[int, ...],
        growing: list[Span],
        gates_cell: str,
    ) -> Texts:
        """The quarter with its new counts and their marks; or `old`, if nothing differs.

        The seconds in which the camera was sending stay, and now count for all the present places.
        """
        if (
            self._of_trips
            and old[""]
            and Quarter(number, "", [], old[":quality"]).drawn_gates() != {gates_cell}
        ):
            return old
        spans = [*spans_in(number, old[":sent"]), *spans_in(number, old[":drawn"]), *growing]
        sent = defaultdict[str, str](str)
        for span in _joined(spans):
            for ending, text in span_fields(span._replace(counting=counting)):
                sent[ending] += f";{text}"
        endings = ["", ":quality", ":sent"] + [":lines", ":zones", ":drawn"] * (not self._of_trips)
        new = old | {each: counted.get((number, each)) or sent[each] for each in endings}
        was_s = Quarter(number, "", spans).counted_s()
        is_s = Quarter(
            number, "", spans_in(number, new[":sent"]) + spans_in(number, new[":drawn"])
        ).counted_s()
        before, after = _cells_of(old), _cells_of(new)
        places = {TRIPS} if self._of_trips else {*before, *after, *was_s, *is_s}
        changed = {
            p for p in places if (before.get(p), was_s.get(p)) != (after.get(p), is_s.get(p))
        }
        if not changed:
            return old
        marked = changed.union(recounted_in(old[":recounted"]))
        return new | {":recounted": "".join(f";{place}" for place in sorted(marked))}


def _joined(spans: list[Span]) -> list[Span]:
    """Those that overlap or touch become one."""
    joined = list[Span]()
    for span in sorted(spans):
        if joined and span.start <= joined[-1].stop:
            joined[-1] = joined[-1]._replace(stop=max(span.stop, joined[-1].stop))
        else:
            joined.append(span)
    return joined


def _cells_of(texts: Texts) -> Cells:
    """Whatever their order, and without those that are 0."""
    found = defaultdict[int, Counter[tuple[str, str]]](Counter)
    sections = [f"{TRIPS}.trips{texts['']}", f"{TRIPS}.quality{texts[':quality']}"]
    for section in sections + (texts[":lines"] + texts[":zones"]).split("|")[1:]:
        heading, *cells = section.split(";")
        for cell, _, number in (each.partition("=") for each in cells):
            if int(number) and not cell.startswith("g"):
                found[int(heading.partition(".")[0])][heading, cell] = int(number)
    return dict(found)


def _totals(texts: Texts, names: list[Name]) -> Counter[str]:
    totals = Counter[str]()
    for place, cells in _cells_of(texts).items():
        for (heading, cell), number in cells.items():
            if heading.endswith("trips"):
                origin, destination, route, _ = map(int, cell.split("."))
                totals["trips"] += number
                totals["trips with both gates"] += number * bool(origin and destination)
                totals["trips with a route"] += number * bool(route)
            elif cell in ("in", "out"):
                totals[f"{names[place].id}, {cell}"] += number
            elif cell[0] == "d" and cell[1:].isdigit():
                totals[f"{names[place].id}, visits"] += number
    return totals
