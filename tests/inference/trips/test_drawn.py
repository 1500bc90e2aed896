"""Trips between drawn gates, with a model and without, and ignored areas."""

import pytest

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.places import Places
from streamseg.model.scale import Scale
from tests.support.walking import batch_of, field, in_time_order, merged, tick, walk

EAST = walk("a", "street", "platforms")
VIEW = Scale.of_view(1280, 720)


def box(left, top, right, bottom):
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


DRAWN = Places(gates={"west": box(0, 200, 100, 600), "east": box(1180, 200, 1280, 600)})


def run(scene, places, rows):
    engine = Engine(scene, Options(), places=places)
    return merged(engine.push(batch_of(rows)), engine.finish())


def gist(trip):
    return tuple(trip[key] for key in ("origin", "destination", "model", "agent", "label"))


def test_drawn_gates_give_trips_and_counts_with_no_model():
    output = run(VIEW, DRAWN, EAST)
    assert [gist(trip) for trip in output.trips] == [("west", "east", "", None, "unknown")]
    assert output.trips[0]["confidence"] == 0
    assert (output.counts[-1]["flows"], output.counts[-1]["model"]) == ({"west": {"east": 1}}, "")


def test_with_no_gates_and_no_model_there_are_no_trips_or_counts():
    output = run(VIEW, Places(), EAST)
    assert (output.trips, output.counts) == ([], [])


def test_drawn_gates_overrule_a_models_and_its_routes_are_not_used(model):
    whole, lost = run(model, DRAWN, EAST).trips, run(model, DRAWN, EAST[:110]).trips
    assert [gist(trip) for trip in whole + lost] == [
        ("west", "east", model.id, None, "unknown"),
        ("west", None, model.id, None, "unknown"),
    ]
    assert Engine(model, Options(), places=DRAWN).gate_names == ("west", "east")


def test_a_model_of_the_same_gates_completes_trips_under_the_drawn_names(model):
    gates = {gate.name.upper(): gate.polygon.tolist() for gate in reversed(model.gates)}
    (trip,) = run(model, Places(gates=gates), EAST[:110]).trips
    assert (trip["origin"], trip["destination"]) == ("LEFT", "RIGHT")
    assert (trip["label"], trip["destination_seen"]) == ("left to right", False)


def test_counts_with_no_model_outlive_a_restart_and_the_coming_of_a_model(model):
    engine = Engine(VIEW, Options(), places=DRAWN)
    engine.push(batch_of([*EAST, *map(tick, range(30, 50))]))
    engine = Engine.restore(engine.save(), None)
    engine.switch(model, Options())
    engine.push(batch_of(walk("b", "street", "platforms", start_s=50)))
    assert engine.finish().counts[-1]["flows"] == {"west": {"east": 2}}


@pytest.mark.parametrize("has_model", [False, True])
def test_what_moves_only_in_ignored_areas_is_no_trip_and_no_segment(model, has_model):
    glass = {"pane": box(0, 0, 600, 380), "next pane": box(600, 0, 1280, 380)}
    mirrored = walk("image", (30, 100), (1250, 100))
    output = run(
        model if has_model else VIEW,
        Places(gates=DRAWN.gates, ignore=glass),
        in_time_order(EAST, mirrored),
    )
    assert [field(trip["parts"], "track") for trip in output.trips] == [["a"]]
    assert output.no_trips == {"ignored": 1}
    assert field(output.segments, "track") == ["a"] * has_model


def test_with_no_examples_gates_may_lie_well_inside_the_view():
    inner = Places(gates={"west": box(200, 200, 300, 600), "east": box(950, 200, 1050, 600)})
    passing = walk("b", (100, 100), (250, 210), (400, 100), (700, 100), start_s=60)
    trips = run(VIEW, inner, EAST + passing).trips
    assert [gist(trip)[:2] for trip in trips] == [("west", "east"), (None, None)]


@pytest.mark.parametrize(("beyond", "trips"), [(120, 0), (200, 1)])
def test_a_trip_back_to_its_gate_gets_well_away_from_it(beyond, trips):
    sliding = walk("a", (5, 400), (100 + beyond, 400), (5, 400))
    assert len(run(VIEW, DRAWN, sliding).trips) == trips
