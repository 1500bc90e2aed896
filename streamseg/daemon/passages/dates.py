"""The dates of stored pieces, by which they are chosen and their loss is recorded."""

from collections import defaultdict

import numpy as np

from streamseg.arrays import Floats
from streamseg.daemon.history.filing import Dating
from streamseg.daemon.passages.table import SETTING, T_CLOSED, Table
from streamseg.inference.linking.grain import THOUSANDTHS
from streamseg.inference.places.params import PLACE
from streamseg.streams.store.passages import Dates, Index, merged

BEYOND_S = PLACE.carry_on_s  # a crossing may be inferred this long before or after a path
_APART_S = 3600.0  # pieces that are closer in time share a span


def known_dating(dating: Dating, index: Index) -> Dating:
    """With the correction that has since been found for its detour, if any."""
    correction = index.corrections.get(dating.trial)
    return dating._replace(later_correction_s=correction.by_s) if correction else dating


def piece_dates(table: Table, index: Index) -> Floats:
    """The first and the last date of each piece, (N, 2)."""
    datings = [known_dating(setting.dating, index) for setting in table.settings]
    return np.array([ends for _, ends in _dated(table, datings)]).reshape(-1, 2)


def spans_of(table: Table) -> list[tuple[float, float, str]]:
    """As a `Block` has them: before any later correction."""
    by_trial = defaultdict[str, list[Dates]](list)
    for dating, ends in _dated(table, [setting.dating for setting in table.settings]):
        by_trial[dating.trial if dating.is_on_trial(ends[1]) else ""].append(ends)
    return [(*span, trial) for trial, own in by_trial.items() for span in merged(own, _APART_S)]


def _dated(table: Table, datings: list[Dating]) -> list[tuple[Dating, Dates]]:
    columns = (
        table.pieces[:, SETTING],
        *table.end_times_ms().T / THOUSANDTHS,
        table.pieces[:, T_CLOSED].view(float),
    )
    found = []
    for setting, t_first, t_last, t_closed in zip(*(c.tolist() for c in columns), strict=True):
        dating = datings[setting]
        first, last = dating.date_of(t_first, t_closed), dating.date_of(t_last, t_closed)
        found.append((dating, (first, last) if first <= last else (last, first)))
    return found
