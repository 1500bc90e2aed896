from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streamseg.model.file import model_from_json, model_to_json
from streamseg.model.names import gates_of, new_names, renamed
from streamseg_trainer.naming import drawn_gates, learned_gates, lost_names
from tests.support.cameras import frame_entries, records, send
from tests.support.history import MIDNIGHT, exported, serve, shifted, tally, totals

SHAPES = [np.array([[0.0, 0], [9, 0], [9, 9], [0, 9]]) + 400 * n for n in range(4)]
NAMES = ["left", "right", "street", "top-left"]


def with_gates(model, gates):
    return replace(model, gates=gates, agents=())


def with_one_id(model):
    """As an earlier release could write it."""
    gates = tuple(replace(gate, id=model.gates[0].id) for gate in model.gates)
    return model_from_json(model_to_json(replace(model, gates=gates)))


def test_a_door_keeps_its_id_when_its_name_goes_to_another(model):
    first = drawn_gates({"left": SHAPES[0], "right": SHAPES[1]}, None)
    earlier = renamed(with_gates(model, first), {"left": "street"})
    again = drawn_gates({"left": SHAPES[0], "street": SHAPES[1]}, earlier)
    assert [gate.id for gate in again] == [gate.id for gate in first]


def test_a_gate_that_is_redrawn_keeps_its_id_by_its_name(model):
    first = drawn_gates({"left": SHAPES[0]}, None)
    assert drawn_gates({"left": SHAPES[1]}, with_gates(model, first))[0].id == first[0].id


def test_of_two_gates_that_become_one_the_user_s_name_stays(model):
    earlier = with_gates(model, learned_gates([SHAPES[1], SHAPES[1] + 60], model.bounds, None))
    earlier = renamed(earlier, {earlier.gate_names[1]: "street"})
    assert learned_gates([SHAPES[1]], model.bounds, earlier)[0].name == "street"


def test_a_gate_that_widens_keeps_its_name_and_one_that_goes_is_reported(model):
    earlier = with_gates(model, drawn_gates({"street": SHAPES[0], "lift": SHAPES[2]}, None))
    later = with_gates(model, learned_gates([SHAPES[0] * (50, 1)], model.bounds, earlier))
    assert later.gate_names == ("street",) and lost_names(earlier, later) == ["lift"]


DRAWINGS = st.dictionaries(st.sampled_from(NAMES), st.integers(0, 3), min_size=1)


@given(st.lists(st.tuples(DRAWINGS, st.booleans(), st.permutations(NAMES)), min_size=2, max_size=6))
def test_no_course_of_training_and_renaming_gives_two_gates_one_id(model, steps):
    earlier = None
    for drawing, is_drawn, names in steps:
        shapes = {name: SHAPES[n] for name, n in drawing.items()}
        gates = drawn_gates(shapes, earlier)
        if not is_drawn:
            gates = learned_gates(list(shapes.values()), model.bounds, earlier)
        assert len({gate.id for gate in gates}) == len(gates)
        earlier = with_gates(model, gates)
        earlier = renamed(earlier, dict(zip(earlier.gate_names, names, strict=False)))


def test_gates_that_share_an_id_are_counted_apart(client, model, feed):
    send(client, "hall", frame_entries(shifted(feed, MIDNIGHT)))
    serve(client, with_one_id(model))
    counted = totals(exported(client), "origin", "destination")
    assert counted == tally(records(client, "hall", "trips"), "origin", "destination")
    assert len(counted) > len(model.gates)


def test_gates_that_share_an_id_stay_apart_through_renaming_and_training(model):
    old = with_one_id(model)
    ids = [gate.id for gate in gates_of(old)]
    assert len(set(ids)) == len(ids) and ids[-1] == model.gates[0].id

    new = renamed(old, {old.gate_names[0]: "door"})
    assert new_names(old, new)[0] == dict(zip(old.gate_names, new.gate_names, strict=True))
    shapes = {gate.name: gate.polygon for gate in old.gates}
    learned = learned_gates(list(shapes.values()), old.bounds, old)
    for gates in (new.gates, drawn_gates(shapes, old), learned):
        assert [gate.id for gate in gates] == ids
