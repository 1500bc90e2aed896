import numpy as np

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.slots import Slots
from streamseg.tracks.points import Batch, Points


def slots_of(slots, ids):
    zeros = np.zeros(len(ids))
    batch = Batch.of(Points(ids, np.arange(len(ids)), zeros, zeros, zeros))
    return slots.rows_of(batch).slot.tolist()


def test_ids_that_are_sent_again_are_looked_up_anew_after_a_release():
    slots, ids = Slots(9), ("a", "b")
    assert slots_of(slots, ids) == slots_of(slots, ids)
    slots.release(np.zeros(len(slots.ids), bool))
    found = slots_of(slots, ids)
    assert [slots.ids[slot] for slot in found] == list(slots) == ["a", "b"]


def test_and_after_a_change_of_their_limit():
    slots, ids = Slots(1), ("long",)
    assert slots_of(slots, ids) == [-verdicts.ID_TOO_LONG]
    slots.limit_ids(9)
    assert slots_of(slots, ids) == [0]


def test_a_list_of_ids_may_be_changed_between_batches():
    slots, ids = Slots(9), ["a"]
    first = slots_of(slots, ids)
    ids[0] = "b"
    assert slots_of(slots, ids) != first
