import numpy as np

from streamseg.inference.ingest import verdicts
from streamseg.inference.ingest.slots import Slots
from streamseg.tracks.points import Points


def slots_of(slots, ids):
    zeros = np.zeros(len(ids))
    batch = Points(ids, np.arange(len(ids)), zeros, zeros, zeros)
    return slots.rows_of(batch)["slot"].tolist()


def test_a_slot_that_is_released_goes_to_the_next_new_id():
    slots = Slots(9)
    a, b = slots_of(slots, ["a", "b"])
    slots.release(np.arange(len(slots.ids)) == b)
    assert slots_of(slots, ["b", "c"]) == [b, a]
    assert dict(slots) == {"b": b, "c": a}


def test_a_repeated_frame_is_looked_up_afresh_after_a_release():
    slots = Slots(9)
    slots_of(slots, ["a"])
    slots.release(np.zeros(len(slots.ids), bool))
    assert slots_of(slots, ["a"]) == [dict(slots)["a"]]


def test_ids_that_read_alike_when_joined_stay_apart():
    slots = Slots(9)
    for ids in (["a", "b"], ["a\0b"], ["a\0b", "c"], ["a", "b\0c"], [""], []):
        assert slots_of(slots, ids) == [slots[name] for name in ids]


def test_a_list_of_ids_that_its_sender_fills_again_is_looked_up_afresh():
    slots, ids = Slots(9), ["a", "b"]
    first = slots_of(slots, ids)
    ids.reverse()
    assert slots_of(slots, ids) == first[::-1]
    assert slots_of(slots, np.array(["a", "b"])) == first


def test_half_a_character_is_spelt_out():
    slots = Slots(9)
    first, second = slots_of(slots, ["\ud83d", "\ud83d"])
    assert first == second and slots.ids[first] == "\\ud83d"


def test_a_crowd_keeps_its_slots_while_ids_come_and_go():
    slots, random, before = Slots(9), np.random.default_rng(0), {}
    for turn in range(8):
        numbers = random.permutation(4000) + 300 * (turn % 5)  # at last the first return
        ids = [*map(str, numbers), "-1", "", "far too long"]
        *found, untracked, empty, long = slots_of(slots, ids)
        assert untracked == empty == -verdicts.UNTRACKED and long == -verdicts.ID_TOO_LONG
        assert [slots.ids[slot] for slot in found] == ids[:-3]
        now = dict(zip(ids, found, strict=False))
        assert all(now[name] == before[name] for name in now.keys() & before.keys())
        before = now
        if turn % 2:
            slots.release(np.isin(np.arange(len(slots.ids)), found))
