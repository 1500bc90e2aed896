from dataclasses import replace

import numpy as np
import pytest

from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.pieces import Piece
from streamseg.inference.offline import count_points
from streamseg.inference.options import Options
from streamseg.inference.recounting import PassageCounter
from streamseg.model.scale import Scale
from streamseg.tracks.record_ids import Source
from streamseg_trainer.simulation.concourse import simulate_concourse
from tests.support.history import DRAWN
from tests.support.walking import in_time_order, merged, points_of, rows_of, stand, walk

VIEW = Scale.of_view(*DRAWN.size)
NOT_KEPT = "stops", "stopped_s", "route_changes", "speed_m_s", "parts"  # kept to the ms


def stayer(seconds=150):
    rows = walk("stays", (300, 300), (700, 300))
    rows += stand("stays", (700, 300), rows[-1][1] + 0.2, seconds)
    return rows + walk("stays", (700, 300), (700, 650), start_s=rows[-1][1] + 0.2)


def counted_again(outputs, scene=VIEW, batch=10**6):
    counter, found = PassageCounter(scene, Options(), DRAWN), []
    for output in outputs:
        records = Piece.joined([each.records for each in output.pieces])
        parts = [own for each in output.pieces for own in each.parts]
        for at in range(0, len(parts), batch):
            pieces = Pieces(records[at : at + batch], parts[at : at + batch])
            found.append(counter.take(pieces, output.class_names, Source("default", 0)))
    return merged(*found)


def without(records, *names):
    return [{key: value for key, value in each.items() if key not in names} for each in records]


@pytest.mark.parametrize(("has_model", "batch"), [(False, 1), (False, 10**6), (True, 7)])
def test_pieces_give_the_engine_s_events_and_trips_again(model, has_model, batch):
    points = points_of(in_time_order(rows_of(simulate_concourse(60, seed=3).points), stayer()))
    points = replace(points, classes=["", "adult", "child"], class_code=points.track % 3)
    first = count_points(DRAWN, points, model if has_model else None)
    again = counted_again([first], model if has_model else VIEW, batch)
    assert again.events == first.events != []
    assert without(again.trips, *NOT_KEPT) == without(first.trips, *NOT_KEPT) != []
    assert again.event_clocks == first.event_clocks


def test_a_stay_keeps_its_length_when_the_clock_is_set_back_during_it():
    others = rows_of(simulate_concourse(150, seed=3, crowd=15).points)
    points = points_of(in_time_order([row for row in others if row[1] < 170], stayer()))
    first = count_points(DRAWN, replace(points, t=points.t + np.where(points.t > 100, 0, 3600)))
    assert first.anomalies == {"clock_step": 1}
    ids = "event_id", "passage_id"
    assert without(counted_again([first]).events, *ids) == without(first.events, *ids)
    assert (
        150 < max(event.get("t_end", 0) - event.get("t_start", 0) for event in first.events) < 170
    )
