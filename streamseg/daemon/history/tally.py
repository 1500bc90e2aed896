"""From trips, crossings and visits to the cells of the history, which `stored.py` describes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from streamseg.daemon.history.names import Names
from streamseg.inference.output import Output
from streamseg.streams.history.stored import QUARTER_S, Name
from streamseg.tracks.schemas import Crossing, Visit

LONGEST_PRESENCE_DAYS = 31  # of one visit, since a commit writes every quarter of it

# All that the history holds of one trip or event, but for its date. It is one of:
#   "trip", its cell, whether both gates were seen, and the cell that stands for the drawn gates
#   "crossing", its section, its direction, and whether it was seen
#   "visit", its section, and its length in ms
Item = tuple[Any, ...]


class Tally:
    def __init__(self, names: list[Name], quarter_s: int = QUARTER_S) -> None:
        self.names, self._quarter_s = Names(names), quarter_s
        # By quarter, the ending of its field, and section.
        self.sums = defaultdict[tuple[int, str, str], Counter[str]](Counter)

    def items_of(self, output: Output) -> Iterator[tuple[float, float, Item]]:
        """Each comes after the time that it is filed under, and that at which it came out."""
        for trip in output.new.trips:
            cell, seen = self.names.cell_of(trip.kind), trip.origin_seen and trip.destination_seen
            yield trip.t_end, trip.t_closed, ("trip", cell, seen, self.names.gates_cell)
        for event, clock in zip(output.new.events, output.event_clocks, strict=True):
            if isinstance(event, Crossing):
                section = self.names.section_of("line", event.place, event.class_name)
                yield event.t, clock, ("crossing", section, event.direction, event.seen)
            elif isinstance(event, Visit):
                section = self.names.section_of("zone", event.place, event.class_name)
                dwell_ms = round(1000 * (event.t_end - event.t_start))
                yield event.t_end, clock, ("visit", section, dwell_ms)

    def add(self, date_s: float, item: Item, number: int = 1) -> None:
        """A negative number takes back what was added."""
        quarter = int(date_s // self._quarter_s)
        match item:
            case "trip", cell, seen, gates_cell:
                self.sums[quarter, "", ""][cell] += number
                cells = self.sums[quarter, ":quality", ""]
                cells[gates_cell] += number
                if not seen:
                    cells[cell] += number
            case "crossing", section, direction, seen:
                cells = self.sums[quarter, ":lines", section]
                cells[direction] += number
                if not seen:
                    cells[f"{direction}_unseen"] += number
            case "visit", section, dwell_ms:
                cells = self.sums[quarter, ":zones", section]
                cells[f"d{_tenths(dwell_ms)}"] += number
                cells["dwell"] += number * dwell_ms
                end_ms = round(1000 * date_s)
                start_ms = end_ms - min(dwell_ms, LONGEST_PRESENCE_DAYS * 86_400_000)
                self._add_presence(section, start_ms, end_ms, number)

    def take(self) -> dict[str, dict[str, list[tuple[str, int]]]]:
        """All that was added since the last call, by field and section."""
        fields = defaultdict[str, dict[str, list[tuple[str, int]]]](dict)
        for (quarter, ending, section), cells in self.sums.items():
            if gains := [cell for cell in cells.items() if cell[1]]:
                fields[f"{quarter}{ending}"][section] = gains
        self.sums.clear()
        return fields

    def texts(self) -> dict[tuple[int, str], str]:
        """The sums as they are stored, by quarter and the ending of its field."""
        texts = defaultdict[tuple[int, str], str](str)
        for (quarter, ending, section), cells in self.sums.items():
            if text := "".join([f";{cell}={n}" for cell, n in cells.items() if n]):
                texts[quarter, ending] += (section and f"|{section}") + text
        return dict(texts)

    def _add_presence(self, section: str, start_ms: int, end_ms: int, number: int) -> None:
        quarter_ms = 1000 * self._quarter_s
        for quarter in range(start_ms // quarter_ms, (end_ms - 1) // quarter_ms + 1):
            cells, since_ms = self.sums[quarter, ":zones", section], quarter * quarter_ms
            first_ms, last_ms = max(start_ms - since_ms, 0), min(end_ms - since_ms, quarter_ms)
            cells["present"] += number * (last_ms - first_ms)
            for ms, change in ((first_ms, number), (last_ms, -number)):
                if (second := (ms + 999) // 1000) < self._quarter_s:
                    cells[str(second)] += change


def _tenths(dwell_ms: int) -> int:
    """Rounded to three digits, so that a quarter has only so many different lengths."""
    return round(dwell_ms, min(-2, 3 - len(str(dwell_ms)))) // 100
