"""The trips stage as the engine sees it: it sums up each passage, and judges it when it ends."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.parts import joined_parts, shifted, within_limit
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.places.geometry import Areas
from streamseg.inference.trips.conduct import Conduct, Unclaimed
from streamseg.inference.trips.judging import IS_TRIP, judge
from streamseg.inference.trips.layout import layout_of
from streamseg.inference.trips.params import TRIP
from streamseg.inference.trips.route_choice import NO_ROUTE, Judged
from streamseg.inference.trips.summary import (
    BLANK,
    Summary,
    add_pieces,
    all_within,
    summarised,
    trip_rules,
)
from streamseg.kernels.structs import Structs
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.record_ids import Source, trip_id
from streamseg.tracks.records import NO_TRIP_REASONS, UNKNOWN
from streamseg.tracks.schemas import Part, Segment, Trip


class Forecast(NamedTuple):
    origin: str | None = None
    destination: str | None = None
    probability: float | None = None


class Story(NamedTuple):
    """What a passage has so far, besides its summary."""

    parts: list[Part]
    conduct: Conduct


_NO_STORY = Story([], Conduct())


class TripCounter:
    """With no model and no gates it makes no trips. It sums passages up, in case they come."""

    def __init__(self) -> None:
        self.summaries: dict[int, Structs[Summary]] = {}  # by passage, each in an array of one
        self.stories: dict[int, Story] = {}  # of the same passages, which have pieces to come
        self.unclaimed = Unclaimed()
        self.no_trips: Counter[str] = Counter()  # by reason, until the engine reports them
        self._segments: deque[tuple[int, Segment]] = deque()  # new ones, after their rows

    def use_scene(
        self, scale: Scale, model: Model | None, places: Places, wait_s: float, most_tracks: int
    ) -> None:
        """Passages that are under way get these gates and routes. The rest are linking's."""
        self._model, self._rules = model, trip_rules(scale, model.ground if model else None)
        self._layout = layout_of(scale, model, places)
        self._ignored = Areas.of(places.ignore.values())
        self.gate_names = self._layout.gate_names if self._layout else ()
        # A segment's piece is complete once its start and its end have each had their wait.
        self._limits = 2 * (LINK.longest_piece_s + 2 * wait_s), most_tracks

    def take(
        self,
        segments: Sequence[tuple[int, Segment]],
        found: Sequence[Pieces],
        class_names: Sequence[str],
        source: Source,
    ) -> list[Trip]:
        """The trips that those pieces end. Each segment comes after the row that closed it.

        The two are taken in the order of their rows, so that batching changes nothing.
        """
        self._segments += segments
        trips = []
        for pieces in found:
            summaries = summarised(pieces.records, self.summaries, self._rules, self._ignored)
            ended = self._follow_stories(pieces)
            if ended and self._layout:
                judged = judge(summaries, self._layout.atlas, self._rules, ended=True)
                reasons = judged["reason"].tolist()
                self.no_trips.update(NO_TRIP_REASONS[each] for each in reasons if each != IS_TRIP)
                trips += _trips(judged, ended, self._model, self.gate_names, class_names, source)
        self._note_segments(math.inf)
        return trips

    def is_ignored(self, segment: Segment) -> bool:
        """Whether it lies wholly within ignored areas."""
        return len(self._ignored.boxes) > 0 and all_within(self._ignored, np.array(segment.path))

    def forecasts(self, pieces: Structs[Piece]) -> list[Forecast]:
        """For passages under way, given their open pieces."""
        if not self._layout:
            return [Forecast()] * len(pieces)
        passages = np.where(pieces["number"] > 0, pieces["passage"], 0).tolist()
        summaries = Summary.joined([self.summaries.get(passage, BLANK) for passage in passages])
        add_pieces(summaries, np.arange(len(pieces)), pieces, self._rules, self._ignored)
        judged = judge(summaries, self._layout.atlas, self._rules, ended=False)
        names = (*self.gate_names, None)  # NO_GATE is -1
        columns = pieces["length"], judged["gates"], judged["probability"].round(3)
        return [
            Forecast(names[gates[0]], names[gates[1]], probability if names[gates[1]] else None)
            if is_followed
            else Forecast()
            for is_followed, gates, probability in zip(*(c.tolist() for c in columns), strict=True)
        ]

    def shift_times(self, by_s: float) -> None:
        for summary in self.summaries.values():
            Summary.shift_times(summary, by_s)
        for passage, (parts, conduct) in self.stories.items():
            self.stories[passage] = Story(shifted(parts, by_s), conduct)
        self.unclaimed.shift_times(by_s)

    def _follow_stories(self, pieces: Pieces) -> list[tuple[Story, float]]:
        """Lets each claim its segments. Returns the passages that end, and when, in order."""
        ended, names = [], ("passage", "is_last", "t_closed", "row")
        for passage, is_last, t_closed, row, own_parts in zip(
            *(pieces.records[name].tolist() for name in names), pieces.parts, strict=True
        ):
            self._note_segments(row)
            so_far = self.stories.pop(passage, _NO_STORY)
            parts = joined_parts(so_far.parts, own_parts)
            story = Story(within_limit(parts), self.unclaimed.claim(parts, so_far.conduct))
            if is_last:
                ended.append((story, t_closed))
            else:
                self.stories[passage] = story
        return ended

    def _note_segments(self, up_to_row: float) -> None:
        while self._segments and self._segments[0][0] <= up_to_row:
            self.unclaimed.add(self._segments.popleft()[1], *self._limits)


def _trips(
    judged: Structs[Judged],
    ended: list[tuple[Story, float]],
    model: Model | None,
    gate_names: Sequence[str | None],
    class_names: Sequence[str],
    source: Source,
) -> list[Trip]:
    gate_names, trips = (*gate_names, None), []  # NO_GATE is -1
    names = "reason", "gates", "seen", "route", "confidence", "class_number", "span", "distance_m"
    for values, full_path, length, ((parts, conduct), t_closed) in zip(
        zip(*(judged[name].tolist() for name in names), strict=True),
        judged["path"],
        judged["length"].tolist(),
        ended,
        strict=True,
    ):
        reason, gates, seen, route, confidence, class_number, (t_start, t_end), distance_m = values
        if reason != IS_TRIP:
            continue
        path = full_path[:length].tolist()
        stopped_s = round(min(conduct.stopped_s, t_end - t_start), 3)
        moving_s = t_end - t_start - stopped_s
        has_distance = math.isfinite(distance_m)
        has_speed = has_distance and moving_s > TRIP.least_moving_s
        trips.append(
            Trip(
                trip_id=trip_id(source, parts[0].track, (t_start, t_end), path),
                camera=source.camera,
                model=model.id if model else "",
                parts=parts,
                origin=gate_names[gates[0]],
                destination=gate_names[gates[1]],
                origin_seen=bool(seen[0]),
                destination_seen=bool(seen[1]),
                agent=model.numbers[route] if model and route != NO_ROUTE else None,
                label=model.labels[route] if model and route != NO_ROUTE else UNKNOWN,
                confidence=confidence,
                class_name=class_names[class_number] or None,
                t_start=t_start,
                t_end=t_end,
                t_closed=t_closed,
                path=path,
                stops=conduct.stops,
                stopped_s=stopped_s,
                route_changes=conduct.route_changes,
                distance_m=distance_m if has_distance else None,
                speed_m_s=round(distance_m / moving_s, 3) if has_speed else None,
            )
        )
    return trips
