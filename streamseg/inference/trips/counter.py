"""The trips stage as the engine sees it."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints, Structs
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking.chains import Chains
from streamseg.inference.linking.parts import PART, Finished
from streamseg.inference.linking.provisional import provisional_chains
from streamseg.inference.linking.rules import PLACE_MASK, LinkRules, limits_for
from streamseg.inference.maths.records import chosen_records, joined_records
from streamseg.inference.options import Options
from streamseg.inference.trips.atlas import Atlas
from streamseg.inference.trips.judging import IS_TRIP, OVERFLOW, RECORD, judge
from streamseg.model.types import Model
from streamseg.tracks.records import NO_TRIP_REASONS


class Forecast(NamedTuple):
    origin: str | None
    destination: str | None
    probability: float | None


class Ended(NamedTuple):
    records: Structs
    parts: Structs  # of one after another
    tracks: list[str]  # of those


class TripCounter:
    def __init__(
        self,
        slots: Slots,
        model: Model,
        options: Options,
        atlas: Atlas,
        rules: LinkRules,
    ) -> None:
        self.no_trips: Counter[str] = Counter()  # by reason, until the engine reports them
        self.chains = Chains(rules, limits_for(model.step_s, options))
        self._slots = slots
        self.use_model(model, options, atlas, rules)

    def use_model(self, model: Model, options: Options, atlas: Atlas, rules: LinkRules) -> None:
        """Trips that are under way carry on, and get the new model's gates and routes."""
        self.chains.use_rules(rules, limits_for(model.step_s, options))
        self._model, self._atlas = model, atlas

    def take(self, rows: Rows, span: tuple[int, int], closed: Structs) -> Ended | None:
        """The trips that end during those rows, which `closed` those segments."""
        stationary = len(self._model.agents)
        return self._trips(self.chains.take(rows, span, self._slots, closed, stationary), np.inf)

    def finish(self, clock: float) -> Ended | None:
        if not len(self.chains.live):
            return None
        return self._trips(self.chains.finish(clock, self._slots), clock)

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

    def _trips(self, batches: Iterable[Finished], latest: float) -> Ended | None:
        records, parts, chains = [], [], self.chains
        tracks: list[str] = []
        for finished in batches:
            if not len(finished.parts):
                continue
            places, ticks, counts = finished.chains
            judged = judge(
                chains.pool.tracklets, places, self._atlas, chains.rules_array, ended=True
            )
            own, reasons = judged["record"], judged["reason"].tolist()
            own["t_closed"], own["parts"] = np.minimum(ticks * chains.tick_s, latest), counts
            for reason in set(reasons) - {IS_TRIP}:
                self.no_trips[NO_TRIP_REASONS[reason]] += reasons.count(reason)
            if IS_TRIP in reasons:
                kept = judged["reason"] == IS_TRIP
                records.append(chosen_records(own, kept))
                of_kept = kept.repeat(counts)
                parts.append(chosen_records(finished.parts, of_kept))
                tracks += map(
                    finished.tracks.__getitem__, finished.parts["track"][of_kept].tolist()
                )
        if unfollowed := chains.take_unfollowed():
            self.no_trips[NO_TRIP_REASONS[OVERFLOW]] += unfollowed
        if not tracks:
            return None
        return Ended(joined_records(records, RECORD), joined_records(parts, PART), tracks)
