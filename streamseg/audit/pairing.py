"""Setting counts beside a tally, interval by interval, and saying what that shows."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from streamseg.audit.tally import Entry, Subject, Tally
from streamseg.audit.times import Footage
from streamseg.audit.verdict import FEWEST_MINUTES, FEWEST_PAIRS, Verdict, judge
from streamseg.errors import StreamsegError
from streamseg.files.wording import counted
from streamseg.tracks.schemas import Crossing, Event, Trip

_WORST = 5


class Pair(NamedTuple):
    start_s: float
    stop_s: float
    subject: Subject
    tally: int
    counted: int


class Audit:
    def __init__(
        self,
        tally: Tally,
        events: Iterable[Event],
        trips: Iterable[Trip],
        footage: Footage,
        within: float,
        notes: list[str],
    ) -> None:
        """A trip lies in the interval in which it ends, as in an export."""
        times = defaultdict[Subject, list[float]](list)
        for trip in trips if tally.is_of_trips else ():
            times[trip.kind[1:3]].append(trip.t_end)
        for event in () if tally.is_of_trips else events:
            if isinstance(event, Crossing):
                times[event.place, event.direction].append(event.t)
        in_order = {subject: np.sort(own) for subject, own in times.items()}
        self.pairs = [
            Pair(*entry, int(np.ptp(np.searchsorted(in_order.get(entry.subject, []), entry[:2]))))
            for entry in _covered(tally.entries, footage, notes)
        ]
        if not any(pair.tally for pair in self.pairs):
            raise StreamsegError("the tally counts nobody, so there is no bias to measure")
        self.footage, self.notes, self.is_of_trips = footage, notes, tally.is_of_trips
        self.verdict = _judged(self.pairs, within)
        self.by_subject = defaultdict[Subject, list[Pair]](list)
        for pair in sorted(self.pairs, key=lambda pair: pair.subject):
            self.by_subject[pair.subject].append(pair)
        notes += self._reversals()

    @property
    def worst(self) -> list[Pair]:
        wrong = [pair for pair in self.pairs if pair.counted != pair.tally]
        return sorted(wrong, key=lambda pair: -abs(pair.counted - pair.tally))[:_WORST]

    def name(self, subject: Subject) -> str:
        return (" to " if self.is_of_trips else ", ").join(subject)

    def parts(self) -> list[tuple[str, int, int, Verdict | None]]:
        """Each subject's name, tally and count, and its own verdict if it has any tally."""
        found = []
        for subject, pairs in self.by_subject.items():
            tally, count = sum(pair.tally for pair in pairs), sum(pair.counted for pair in pairs)
            own = _judged(pairs, self.verdict.within) if tally else None
            found.append((self.name(subject), tally, count, own))
        return found

    def conclusion(self) -> str:
        found, bound = self.verdict, f"±{100 * self.verdict.within:g}%"
        if found.verdict != "undecided":
            where = "inside" if found.verdict == "pass" else "wholly outside"
            return f"The bias's 95% interval lies {where} the bound of {bound}."
        why = f"The bias's 95% interval reaches across the bound of {bound}."
        if found.pairs < FEWEST_PAIRS or found.minutes < FEWEST_MINUTES:
            why = (
                f"A verdict takes {FEWEST_PAIRS} pairs and {FEWEST_MINUTES:g} minutes, and this "
                f"tally has {found.pairs} pairs and {found.minutes:.3g} minutes."
            )
        if found.more_minutes is None:
            return f"{why} The bias is so near the bound that more counting will hardly settle it."
        return (
            f"{why} About {counted(found.more_minutes, 'more minute')} of tally should settle it."
        )

    def as_json(self) -> dict[str, Any]:
        keys = ("origin", "destination") if self.is_of_trips else ("line", "direction")
        worst = [
            {"start": pair.start_s, "end": pair.stop_s}
            | dict(zip(keys, pair.subject, strict=True))
            | {"tally": pair.tally, "counted": pair.counted}
            for pair in self.worst
        ]
        return self.verdict._asdict() | {"worst": worst, "notes": self.notes}

    def _reversals(self) -> list[str]:
        """A line that is drawn the other way round than it was tallied still has the right sum."""
        notes = []
        for (line, way), ins in self.by_subject.items():
            outs = self.by_subject.get((line, "out"), [])
            if not self.is_of_trips and way == "in" and len(ins) == len(outs):
                error = sum(abs(pair.counted - pair.tally) for pair in ins + outs)
                turned = sum(
                    abs(a.counted - b.tally) for a, b in zip(ins + outs, outs + ins, strict=True)
                )
                if error >= 10 and turned < error / 3:
                    notes.append(
                        f"at the line {line!r}, in and out agree far better if they are swapped: "
                        "check which way its arrow points"
                    )
        return notes


def _covered(entries: list[Entry], footage: Footage, notes: list[str]) -> list[Entry]:
    def is_covered(entry: Entry) -> bool:
        return entry.start_s <= footage.last_s and entry.stop_s > footage.first_s

    span = f"{footage.spelt(footage.first_s)} to {footage.spelt(footage.last_s)}"
    if entries and not any(map(is_covered, entries)):
        raise StreamsegError(
            f"the tally begins at {footage.spelt(entries[0].start_s)}, but the counts run from "
            f"{span}: check its times" + ", and --timezone" * footage.is_dated
        )
    if people := sum(entry.number for entry in entries if not is_covered(entry)):
        notes.append(f"left out {people:,} of the tally, from outside the counts' time of {span}")
    return [entry for entry in entries if is_covered(entry) or not people]


def _judged(pairs: list[Pair], within: float) -> Verdict:
    seconds, reached = 0.0, -np.inf
    for start_s, stop_s in sorted({pair[:2] for pair in pairs}):
        seconds, reached = seconds + max(0, stop_s - max(start_s, reached)), max(reached, stop_s)
    tallies, counts = np.array([pair[3:] for pair in pairs]).T
    return judge(counts, tallies, round(seconds / 60, 3), within)
