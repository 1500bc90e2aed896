"""All that an engine remembers."""

from collections.abc import Mapping, Sequence

from streamseg.inference.counts.rolling import RollingCounts
from streamseg.inference.decoding.encode import SegmentWriter
from streamseg.inference.ingest.batches import Waiting
from streamseg.inference.ingest.clock import new_clock
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.options import Options
from streamseg.inference.packing.words import as_text
from streamseg.inference.pipeline import Pipeline
from streamseg.inference.trips.counter import TripCounter
from streamseg.inference.trips.encode import TripWriter
from streamseg.model.types import Model


class State:
    def __init__(
        self, model: Model, options: Options, camera: str, ids: Sequence[str] = ()
    ) -> None:
        self.camera = as_text(camera)
        self.restarts = 0  # of the camera's clock
        self.pipeline, self.slots = Pipeline(model, options), Slots(options.max_id_length, ids)
        tables = self.pipeline.tables
        self.trips = TripCounter(self.slots, model, options, tables.atlas, tables.link_rules)
        self.counts = RollingCounts(options, model.bounds, self.camera, model)
        self.waiting, self.clock = Waiting(), new_clock()
        self.now = self.clock["now"]  # a view, made once
        self.renew_writers(model, {})

    def renew_writers(self, model: Model, last_labels: Mapping[int, str]) -> None:
        self.segment_writer = SegmentWriter(model, self.camera, self.restarts, last_labels)
        self.trip_writer = TripWriter(model, self.camera, self.restarts, self.slots.classes.names)

    def last_labels(self) -> dict[int, str]:
        """By slot, of the open tracks that have had a segment."""
        pipeline, writer = self.pipeline, self.segment_writer
        slots = pipeline.open_slots()
        with_segments = slots[pipeline.trellises.cursors["index"][slots] > 0].tolist()
        return {slot: writer.last_label(slot) for slot in with_segments}

    def begin_time_line(self, model: Model, anomaly: int) -> None:
        """Ids and times may now repeat, so records' ids get a new salt."""
        self.restarts += 1
        self.renew_writers(model, self.last_labels())
        self.pipeline.anomalies[anomaly] += 1
        self.clock["not_set_back"] = False
