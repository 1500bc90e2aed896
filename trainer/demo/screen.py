"""Trips, segments, events and counts as they come: a board on a terminal, or lines in a pipe."""

import time
from collections import Counter, defaultdict, deque

from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from streamseg.colours import style_of
from streamseg.model.places import Places
from streamseg.model.types import Model
from streamseg.tracks.records import UNKNOWN, Counts, Event, Segment, Trip

from ..terminal import plain_table

WINDOW_S = 60  # the shortest of the daemon's default windows

_BAR_CELLS = 24


class Lines:
    def add_trips(self, trips: list[Trip]) -> None:
        for trip in trips:
            print(
                f"{_clock(trip['t_end'])} trip {_journey(trip)}: {_lasted(trip)}, "
                f"route {trip['label']}, tracker ids {_ids(trip)}",
                flush=True,
            )

    def add_segments(self, segments: list[Segment]) -> None:
        for segment in segments:
            print(
                f"{_clock(segment['t_end'])} segment track {_printable(segment['track'])}: "
                f"{segment['label']}, {_lasted(segment)}, "
                f"confidence {segment['confidence']:.2f}, closed by {segment['closed_by']}",
                flush=True,
            )

    def add_events(self, events: list[Event]) -> None:
        for event in events:
            if event["kind"] == "crossing":
                t, what = event["t"], str(event["direction"])
            else:
                t, what = event["t_end"], f"{event['t_end'] - event['t_start']:.0f} s"
            print(f"{_clock(t)} {event['kind']} {event['place']}: {what}", flush=True)

    def add_counts(self, counts: list[Counts]) -> None:
        for record in counts:
            busiest = sorted(record["trips"].items(), key=lambda item: -item[1])
            listed = "".join(f", {label} {count}" for label, count in busiest)
            total = f"last {record['window_s']:g} s: {sum(record['trips'].values())} trips"
            print(f"{_clock(record['t'])} counts {total}{listed}", flush=True)


class Board:
    """Renders itself to fit the terminal: places and counts, then the latest records."""

    def __init__(self, model: Model, places: Places, page_url: str, console: Console) -> None:
        self._numbers: dict[str, int | None] = {agent.name: agent.number for agent in model.agents}
        self._numbers[UNKNOWN] = None
        self._page_url, self._console = page_url, console
        self._trips: deque[Trip] = deque(maxlen=20)
        self._segments: deque[Segment] = deque(maxlen=20)
        self._counts: dict[str, int] = {}
        self._places = places
        self._events: Counter[tuple[str, str]] = Counter()  # by place, and "in", "out" or "visit"
        self._dwell_s: defaultdict[str, float] = defaultdict(float)  # by zone, in all

    def add_events(self, events: list[Event]) -> None:
        for event in events:
            if event["kind"] == "crossing":
                self._events[event["place"], event["direction"]] += 1
            else:
                self._events[event["place"], "visit"] += 1
                self._dwell_s[event["place"]] += event["t_end"] - event["t_start"]

    def add_trips(self, trips: list[Trip]) -> None:
        self._trips.extendleft(trips)

    def add_segments(self, segments: list[Segment]) -> None:
        self._segments.extendleft(segments)

    def add_counts(self, counts: list[Counts]) -> None:
        self._counts = counts[-1]["trips"] if counts else self._counts

    def __rich__(self) -> Group:
        link = (self._page_url, f"bold underline link {self._page_url}")
        places = self._places_lines()
        free_rows = max(self._console.height - 8 - len(places), 2)
        count_rows = min(len(self._numbers), free_rows * 3 // 5)
        segment_rows = (free_rows - count_rows) // 3
        return Group(
            Text.assemble("Live page: ", link, ("   Ctrl-C stops the demo.", "dim")),
            *places,
            "",
            self._counts_table(count_rows),
            "",
            self._trips_table(free_rows - count_rows - segment_rows),
            "",
            self._segments_table(segment_rows),
        )

    def _places_lines(self) -> list[Text]:
        """What has been counted at each line and zone since the demo began."""
        events, totals = self._events, []
        for line in self._places.lines:
            totals.append((line, f"{events[line, 'in']} in, {events[line, 'out']} out"))
        for zone in self._places.zones:
            visits = events[zone, "visit"]
            mean = f", {self._dwell_s[zone] / visits:.0f} s on average" if visits else ""
            totals.append((zone, f"{visits} visit{'s' * (visits != 1)}{mean}"))
        return [Text.assemble(f"{name}: ", (total, "bold")) for name, total in totals]

    def _counts_table(self, rows: int) -> Table:
        total = sum(self._counts.values())
        table = plain_table("Trips in the last minute", f">{total}", "", wrap=False)
        busiest = sorted(self._numbers, key=lambda label: -self._counts.get(label, 0))[:rows]
        most = max(self._counts.values(), default=1)
        for label, number in self._numbers.items():
            if label in busiest:
                count = self._counts.get(label, 0)
                bar = Text("━" * round(_BAR_CELLS * count / most), style_of(number).colour)
                table.add_row(_badged(number, label), str(count), bar)
        return table

    def _trips_table(self, rows: int) -> Table:
        table = plain_table("Latest trips", "Ended", ">Took", ">Stops", "Tracker ids", wrap=False)
        for trip in list(self._trips)[:rows]:
            table.add_row(
                _badged(trip["agent"], _journey(trip)),
                _clock(trip["t_end"]),
                _lasted(trip),
                str(trip["stops"] or ""),
                Text(_ids(trip)),
            )
        return table

    def _segments_table(self, rows: int) -> Table:
        table = plain_table("Latest segments", "Ended", ">Took", "Tracker id", wrap=False)
        for segment in list(self._segments)[:rows]:
            table.add_row(
                _badged(segment["agent"], segment["label"]),
                _clock(segment["t_end"]),
                _lasted(segment),
                Text(_printable(segment["track"])),
            )
        return table


def _badged(route: int | None, text: str) -> Text:
    style = style_of(route, text)
    return Text.assemble((f"{style.mark:>2} ", f"{style.ink} on {style.colour}"), " ", text)


def _journey(trip: Trip) -> str:
    return f"{trip['origin'] or UNKNOWN} to {trip['destination'] or UNKNOWN}"


def _lasted(record: Trip | Segment) -> str:
    return f"{record['t_end'] - record['t_start']:.0f} s"


def _ids(trip: Trip) -> str:
    return " + ".join(dict.fromkeys(_printable(part["track"]) for part in trip["parts"]))


def _clock(t: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(t))


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
