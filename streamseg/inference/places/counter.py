"""The places stage as the engine sees it: pieces of passages go in, and events come out."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.options import Options
from streamseg.inference.places.geometry import geometry_of
from streamseg.inference.places.reading import (
    VISIT,
    Found,
    Mark,
    Progress,
    class_of,
    count_inside,
    read_events,
)
from streamseg.kernels.jit import borrow
from streamseg.kernels.structs import Structs, first_of
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scale import Scale
from streamseg.tracks.record_ids import Source, event_id, passage_id
from streamseg.tracks.schemas import Crossing, Event, LineNow, Part, Visit, ZoneNow

DIRECTIONS = "in", "out"  # by the kind of event


class UnderWay(NamedTuple):
    """What is carried over for a passage that has pieces to come."""

    id: str
    progress: Structs[Progress]  # an array of one
    marks: Structs[Mark]  # one for each line, and then for each zone


class PlaceCounter:
    def __init__(self) -> None:
        self.places = NO_PLACES
        self.under_way: dict[int, UnderWay] = {}  # by passage
        self.crossings: Counter[tuple[str, str]] = Counter()  # by line and direction, since drawn

    def use_places(self, places: Places, scale: Scale, options: Options) -> None:
        """A line carries on if it has not moved, and a zone if it has kept its name."""
        old, self.places = self.places, places
        self._geometry = geometry_of(places, scale, options)
        self._names = [*places.lines, *places.zones]
        self._blank = Progress.array(1).tobytes(), Mark.array(len(self._names)).tobytes()
        was_at = {key: at for at, key in enumerate(_identities(old))}
        kept = [(at, was_at[key]) for at, key in enumerate(_identities(places)) if key in was_at]
        for passage, (own_id, progress, old_marks) in self.under_way.items():
            marks = Mark.array(len(self._names))
            for at, old_at in kept:
                marks[at] = old_marks[old_at]
            self.under_way[passage] = UnderWay(own_id, progress, marks)
        for line, direction in list(self.crossings):
            if places.lines.get(line) != old.lines.get(line):
                del self.crossings[line, direction]

    def take(
        self, pieces: Pieces, class_names: Sequence[str], source: Source
    ) -> list[tuple[Event, float]]:
        """The events that those pieces show, each with its piece's `t_closed`. They are final."""
        records, events = pieces.records, list[tuple[Event, float]]()
        passages, is_last = records["passage"].tolist(), records["is_last"].tolist()
        if not self._names and not self.under_way and all(is_last):
            return events
        found, row_of, progress, marks = self._read(records, passages)
        ended = dict(zip(passages, is_last, strict=True))
        ids = {passage: self.under_way[passage].id for passage in self.under_way.keys() & passages}
        named = {passages[piece] for piece in found["piece"].tolist()}
        for passage, t, parts in zip(
            passages, records["path"][:, 0, 0].tolist(), pieces.parts, strict=True
        ):
            if passage not in ids and (passage in named or not ended[passage]):
                ids[passage] = passage_id(source, parts[0].track, t, passage)
        closed_at = records["t_closed"].tolist()
        for piece, place, kind, class_number, t_start, t_end in found.tolist():
            name, own_id = self._names[place], ids[passages[piece]]
            common = _common(source, own_id, class_names[class_number], kind, name, t_start)
            event: Event
            if kind == VISIT:
                event = Visit(**common, t_start=round(t_start, 3), t_end=round(t_end, 3))
            else:
                way, seen = DIRECTIONS[kind], _holds(pieces.parts[piece], t_start)
                event = Crossing(**common, direction=way, t=round(t_start, 3), seen=seen)
                self.crossings[name, way] += 1
            events.append((event, closed_at[piece]))
        for passage, ends in ended.items():
            if ends:
                self.under_way.pop(passage, None)
            else:
                row = row_of[passage]
                self.under_way[passage] = UnderWay(ids[passage], progress[[row]], marks[row].copy())
        return events

    def end_visits(self, places: Places, class_names: Sequence[str], source: Source) -> list[Event]:
        """The stays so far in the zones that those new places lack, which nothing else will end."""
        visits, first_zone = list[Event](), len(self.places.lines)
        for own_id, progress, marks in self.under_way.values():
            own = first_of(progress)
            for name, mark in zip(self.places.zones, marks[first_zone:], strict=True):
                t_start, t_end = float(mark["t_start"]), float(mark["t_end"])
                is_visit = mark["is_open"] and t_end - t_start >= self._geometry.shortest_visit_s
                if is_visit and own.counts and name not in places.zones:
                    class_name = class_names[class_of(progress)]
                    common = _common(source, own_id, class_name, VISIT, name, t_start)
                    visits.append(Visit(**common, t_start=round(t_start, 3), t_end=round(t_end, 3)))
        return visits

    def live(self, pieces: Structs[Piece]) -> tuple[dict[str, ZoneNow], dict[str, LineNow]]:
        """Given every passage's open piece: who is in each zone, and each line's crossings."""
        inside, final = np.zeros(len(self.places.zones), int), self.crossings
        count_inside(pieces, self._geometry, inside)
        last_seen = pieces["path"][np.arange(len(pieces)), pieces["length"] - 1, 0]
        present_at = np.where(pieces["is_last"], np.inf, last_seen - 1e-3).tolist()
        pieces["is_last"] = True  # to count those who are only just across
        passages = np.where(pieces["number"] > 0, pieces["passage"], -1 - np.arange(len(pieces)))
        crossings, since = final.copy(), dict[str, float]()
        found = self._read(pieces, passages.tolist())[0]
        for piece, place, kind, _, t_start, t_end in found.tolist():
            name = self._names[place]
            if kind != VISIT:
                crossings[name, DIRECTIONS[kind]] += 1
            elif t_end >= present_at[piece]:
                since[name] = min(round(t_start, 3), since.get(name, np.inf))
        zones = {
            name: ZoneNow(people=people, since=since.get(name))
            for name, people in zip(self.places.zones, inside.tolist(), strict=True)
        }
        lines = {
            name: LineNow(
                in_=crossings[name, "in"],
                out=crossings[name, "out"],
                final_in=final[name, "in"],
                final_out=final[name, "out"],
            )
            for name in self.places.lines
        }
        return zones, lines

    def shift_times(self, by_s: float) -> None:
        for _, _, marks in self.under_way.values():
            Mark.shift_times(marks, by_s)

    def _read(
        self, pieces: Structs[Piece], passages: list[int]
    ) -> tuple[Structs[Found], dict[int, int], Structs[Progress], NDArray[Any]]:
        """The events; and each passage's row in the progress and the marks that follow them."""
        row_of = {passage: row for row, passage in enumerate(dict.fromkeys(passages))}
        progress_before, marks_before = ([blank] * len(row_of) for blank in self._blank)
        for passage in self.under_way.keys() & row_of.keys():
            _, own_progress, own_marks = self.under_way[passage]
            progress_before[row_of[passage]] = own_progress.tobytes()
            marks_before[row_of[passage]] = own_marks.tobytes()
        rows, room = np.array([row_of[passage] for passage in passages], int), 4 * len(pieces)
        while True:
            progress: Any = np.frombuffer(bytearray().join(progress_before), Progress.dtype)
            marks = np.frombuffer(bytearray().join(marks_before), Mark.dtype)
            marks = marks.reshape(len(row_of), len(self._names))
            out = borrow("found", room + 1, Found.dtype)
            count = read_events(pieces, rows, progress, marks, self._geometry, out)
            if count <= room:
                return out[:count], row_of, progress, marks
            room = 2 * count


def _common(
    source: Source, passage: str, class_name: str, kind: int, place: str, t: float
) -> dict[str, Any]:
    """The fields that crossings and visits share."""
    return {
        "event_id": event_id(passage, kind, place, t),
        "camera": source.camera,
        "place": place,
        "class_name": class_name or None,
        "passage_id": passage,
    }


def _identities(places: Places) -> list[object]:
    return [*((name, tuple(ends)) for name, ends in places.lines.items()), *places.zones]


def _holds(parts: list[Part], t: float) -> bool:
    """Whether the tracker had the object at that time."""
    return any(part.t_start <= t <= part.t_end for part in parts)
