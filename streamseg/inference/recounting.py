"""Counting passages that were linked earlier, with any places and model.

The pieces go through the same two counters as in an engine. So they give the events and trips that
an engine with those places and that model would have given, had it made the same links. Only a
trip's stops and changes of route are missing, since those come from segments.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from streamseg.inference.linking.passages import Pieces
from streamseg.inference.options import Options
from streamseg.inference.output import Output
from streamseg.inference.places.counter import PlaceCounter
from streamseg.inference.places.reading import Mark
from streamseg.inference.state import Scene
from streamseg.inference.trips.counter import TripCounter
from streamseg.inference.trips.summary import Summary
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.record_ids import Source


class PassageCounter:
    """Takes one engine's pieces in the order in which they were made, in batches of any size."""

    def __init__(self, scene: Scene, options: Options, places: Places) -> None:
        model = scene if isinstance(scene, Model) else None
        scale = Scale.of(scene) if isinstance(scene, Model) else scene
        self._trips, self._events = TripCounter(), PlaceCounter()
        self._trips.use_scene(scale, model, places, wait_s=0.0, most_tracks=0)
        self._events.use_places(places, scale, options)
        self._reached: dict[int, float] = {}  # the last time of each passage that is under way

    def take(self, pieces: Pieces, class_names: Sequence[str], source: Source) -> Output:
        output = Output()
        for rows in self._stretches(pieces):
            own = Pieces(pieces.records[rows], pieces.parts[rows])
            output.new.trips += self._trips.take([], [own], class_names, source)
            output.add_events(self._events.take(own, class_names, source))
        return output

    def _stretches(self, pieces: Pieces) -> Iterator[slice]:
        """Cuts the batch wherever the camera's clock was set during a passage, and follows that.

        It shows as a piece that does not begin at the time at which the one before it ended.
        """
        records, start = pieces.records, 0
        times = records["path"][:, :, 0]
        ends = times[np.arange(len(times)), records["length"] - 1]
        columns = records["passage"], records["is_last"], times[:, 0], ends
        rows = zip(*(column.tolist() for column in columns), strict=True)
        for row, (passage, is_last, t_start, t_end) in enumerate(rows):
            if by_s := t_start - self._reached.pop(passage, t_start):
                if start < row:
                    yield slice(start, row)
                start = row
                Summary.shift_times(self._trips.summaries[passage], by_s)
                Mark.shift_times(self._events.under_way[passage].marks, by_s)
            if not is_last:
                self._reached[passage] = t_end
        yield slice(start, len(records))
