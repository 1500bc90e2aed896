"""The trips stage as the engine sees it."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Structs
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking.chains import Chains, Finished
from streamseg.inference.linking.provisional import provisional_chains
from streamseg.inference.linking.rules import PLACE_MASK, LinkRules, limits_for
from streamseg.inference.maths.packing import as_text
from streamseg.inference.options import Options
from streamseg.inference.trips.atlas import Atlas
from streamseg.inference.trips.encode import Source, TripFields, trips_of
from streamseg.inference.trips.judging import IS_TRIP, JUDGED, OVERFLOW, judge
from streamseg.model.types import Model
from streamseg.tracks.records import NO_TRIP_REASONS

_RAW = np.dtype((np.void, JUDGED.itemsize))  # numpy copies nested fields one by one


class Forecast(NamedTuple):
    origin: str | None
    destination: str | None
    probability: float | None


class TripCounter:
    def __init__(
        self,
        slots: Slots,
        camera: str,
        model: Model,
        options: Options,
        atlas: Atlas,
        rules: LinkRules,
    ) -> None:
        self.restarts = 0  # of the camera's clock; ids and times repeat after one
        self.no_trips: Counter[str] = Counter()  # by reason, until the engine reports them
        self.chains = Chains(rules, limits_for(model.step_s, options))
        self._slots, self._camera = slots, as_text(camera)
        self.use_model(model, options, atlas, rules)

    def use_model(self, model: Model, options: Options, atlas: Atlas, rules: LinkRules) -> None:
        """Trips that are under way carry on, and get the new model's gates and routes."""
        self.chains.use_rules(rules, limits_for(model.step_s, options))
        self._model, self._atlas = model, atlas

    def take(self, rows: Rows, span: tuple[int, int], closed: Structs) -> list[TripFields]:
        """The trips that end during those rows, which `closed` those segments."""
        stationary = len(self._model.agents)
        return self._trips(self.chains.take(rows, span, self._slots, closed, stationary), np.inf)

    def finish(self, clock: float) -> list[TripFields]:
        return (
            self._trips(self.chains.finish(clock, self._slots), clock)
            if len(self.chains.live)
            else []
        )

    def forecasts(self, slots: Ints) -> list[Forecast]:
        pool, names = self.chains.pool, (*self._model.gate_names, None)
        handles = self.chains.handles[slots]
        places = handles & PLACE_MASK
        followed = (pool.tracklets["handle"][places] == handles) & (handles > 0)
        latest = np.where(followed, pool.tracklets["last"][places, 0], -np.inf).argmax(axis=1)
        places = places[np.arange(len(slots)), latest]
        rules = self.chains.rules_array
        chains = provisional_chains(pool, places, rules)
        judged = judge(chains, np.arange(len(chains)), self._atlas, rules, ended=False)
        columns = followed.any(axis=1), judged["gates"], judged["probability"].round(3)
        return [
            Forecast(names[gates[0]], names[gates[1]], probability if names[gates[1]] else None)
            if known
            else Forecast(None, None, None)
            for known, gates, probability in zip(*(c.tolist() for c in columns), strict=True)
        ]

    def _trips(self, batches: Iterable[Finished], latest: float) -> list[TripFields]:
        trips, chains = [], self.chains
        for finished in batches:
            if not finished.places:
                continue
            judged = judge(
                chains.pool.tracklets, finished.places, self._atlas, chains.rules_array, ended=True
            )
            reasons, tick_s = judged["reason"].tolist(), chains.tick_s
            self.no_trips.update(NO_TRIP_REASONS[reason] for reason in reasons if reason != IS_TRIP)
            if kept := [k for k, reason in enumerate(reasons) if reason == IS_TRIP]:
                parts = [finished.parts[k] for k in kept]
                closed_at = [min(finished.ticks[k] * tick_s, latest) for k in kept]
                source = Source(self._camera, self.restarts, self._model, self._slots.classes.names)
                records = judged.view(_RAW).take(kept).view(JUDGED)["record"]
                trips += trips_of(records, parts, closed_at, source)
        if unfollowed := chains.take_unfollowed():
            self.no_trips[NO_TRIP_REASONS[OVERFLOW]] += unfollowed
        return trips
