"""All that an engine remembers, stage by stage."""

from collections.abc import Sequence

import numpy as np

from streamseg.inference.counts.rolling import RollingCounts
from streamseg.inference.decoding.segmenter import Segmenter
from streamseg.inference.ingest.clock import Clock, clock_rules
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.waiting import Waiting
from streamseg.inference.linking.linker import Linker
from streamseg.inference.linking.rules import link_rules
from streamseg.inference.options import Options
from streamseg.inference.places.counter import PlaceCounter
from streamseg.inference.tracking.tracker import Tracker
from streamseg.inference.trips.counter import TripCounter
from streamseg.kernels.jit import plain
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from streamseg.model.types import Model
from streamseg.tracks.ids import as_text
from streamseg.tracks.record_ids import Source

Scene = Model | Scale  # what is known of a camera's view


class State:
    """`segmenter` is None with no model, and `counts` with no trips to count or no windows."""

    def __init__(
        self, scene: Scene, options: Options, places: Places, camera: str, ids: Sequence[str] = ()
    ) -> None:
        self._set(scene, options, places)
        self.source = Source(as_text(camera), restarts=0)
        self.slots, self.waiting = Slots(options.max_id_length, ids), Waiting()
        self.clock = Clock.array(1)
        self.now = self.clock["now"]  # a view, made once
        self.tracker = Tracker(self.scale, options)
        self.segmenter = Segmenter(self.model, options) if self.model else None
        self.linker = Linker(self.scale, self._link_rules, options)
        self.trips, self.events = TripCounter(), PlaceCounter()
        self._set_up_counting()
        self.counts = self.new_counts()

    def use(self, scene: Scene, options: Options, places: Places) -> None:
        """Tracks and passages carry on, whose segments must have been closed. Counts are left."""
        self.linker.catch_up(self.slots)
        self._set(scene, options, places)
        self.slots.limit_ids(options.max_id_length)
        self.tracker.use_scale(self.scale, options)
        old, self.segmenter = self.segmenter, Segmenter(self.model, options) if self.model else None
        if old and self.segmenter:
            self.segmenter.carry_on_from(old)
        self.reserve_slots()
        self.linker.use_rules(self.scale, self._link_rules, options)
        self._set_up_counting()

    def new_counts(self, labels: Sequence[str] = ()) -> RollingCounts | None:
        """With room for those labels, besides the model's."""
        if not ((self.model or self.places.gates) and self.options.windows_s):
            return None
        counts = RollingCounts(self.options, self.scale.bounds, self.source.camera)
        counts.use_model(self.model, self.trips.gate_names, labels)
        return counts

    def reserve_slots(self) -> None:
        """Gives each stage room for every slot that there is."""
        self.tracker.reserve(len(self.slots.ids))
        if self.segmenter:
            self.segmenter.reserve(len(self.slots.ids))

    def shift_times(self, clock: float) -> None:
        """Sets the clock to that time, and moves every time that is remembered along with it."""
        self.linker.catch_up(self.slots)
        before = self.now.item()
        self.now[0], by_s = clock, clock - before
        self.tracker.shift_times(by_s)
        self.linker.shift_times(by_s, clock)
        self.trips.shift_times(by_s)
        self.events.shift_times(by_s)
        if self.segmenter:
            self.segmenter.shift_times(by_s)
        if self.counts:
            self.counts.move_back(before, clock)

    def begin_time_line(self, anomaly: int) -> None:
        """Ids and times may now repeat, so records' ids get a new salt."""
        self.source = self.source._replace(restarts=self.source.restarts + 1)
        self.tracker.forget_ended()
        self.tracker.anomalies[anomaly] += 1
        self.clock["not_set_back"] = False

    def _set(self, scene: Scene, options: Options, places: Places) -> None:
        self.places = places
        self.model = scene if isinstance(scene, Model) else None
        self.scale = Scale.of(scene) if isinstance(scene, Model) else scene
        self.options, step_s = options, self.scale.step_s
        self.clock_rules = clock_rules(options.gap_for(step_s), step_s, self.scale.scaling)
        self.clock_limits = plain(self.clock_rules)
        gates = [np.array(shape) for shape in places.gates.values()]
        if self.model and not gates:
            gates = [gate.polygon for gate in self.model.gates or ()]
        self._link_rules = link_rules(self.scale, self.model.linking if self.model else None, gates)

    def _set_up_counting(self) -> None:
        wait_s, most = self.linker.longest_wait_s, self.linker.most_tracklets
        self.trips.use_scene(self.scale, self.model, self.places, wait_s, most)
        self.events.use_places(self.places, self.scale, self.options)
