"""The quick ways of parsing give what the general one does."""

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.inference.ingest.batches import id_of
from streamseg.streams.codec import parse
from streamseg.streams.codec.usual_frames import QuickParser

usual_batch = QuickParser().usual_batch  # shared, so that what it remembers is tested too

IDS = st.one_of(
    st.text(max_size=3), st.text(min_size=30, max_size=40), st.integers(-(2**63), 2**64 - 1)
)
NUMBERS = st.one_of(st.floats(), st.floats(0, 9), st.floats(0, 9), st.floats(0, 9))


@st.composite
def frames(draw, odd=False):
    size = draw(st.sampled_from([0, 1, 2, 15, 16, 70]))

    def column(values):
        return draw(st.lists(values, min_size=1, max_size=2)) * size

    frame = {"t": draw(st.floats(0, 99)), "ids": column(IDS)[:size]}
    frame |= {"x": column(NUMBERS)[:size], "y": column(NUMBERS)[:size]}
    if draw(st.booleans()):
        frame["ended"] = draw(st.lists(IDS, max_size=3))
    if draw(st.booleans()):
        frame["classes"] = column(st.sampled_from(["car", 2, None]))[:size]
    if odd:
        wrong = st.one_of(st.integers(0, 2**40), st.none(), st.text(min_size=8, max_size=8))
        frame[draw(st.sampled_from(["x", "y", "classes", "ended"]))] = column(wrong)[-size:]
    return frame


def entries_of(frames):
    return [[b"%d-0" % k, [b"frame", msgpack.packb(frame)]] for k, frame in enumerate(frames)]


def contents(batch):
    points = batch.points
    codes = () if points.class_code is None else points.class_code
    return (
        [id_of(batch, row) for row in range(len(points))],
        np.array([points.t, points.x, points.y]).tobytes(),
        [points.classes[k] for k in codes],
        (batch.kind.tolist(), list(batch.entry_ids), list(batch.entry_starts)),
    )


@given(st.lists(frames(), min_size=1, max_size=3))
def test_usual_frames_are_taken(frames):
    entries = entries_of(frames)
    assert contents(usual_batch(entries)) == contents(parse._parse(entries, "bottom").batch)


@given(frames(odd=True))
def test_odd_frames_are_left_or_read_alike(frame):
    entries = entries_of([frame])
    quick = usual_batch(entries)
    assert quick is None or contents(quick) == contents(parse._parse(entries, "bottom").batch)


@given(st.lists(frames(), min_size=2, max_size=2), st.data())
def test_damaged_frames_are_left_or_read_alike(frames, data):
    first, second = map(msgpack.packb, frames)
    at = data.draw(st.integers(0, min(len(first) - 1, 80)))
    damaged = [
        (first[:at], second),
        (first[:at], first[at:] + second),
        (first + second[:at], second),
        (second, first[:-1]),
        *((second, first[:at] + bytes([byte]) + first[at + 1 :]) for byte in range(0, 256, 3)),
    ]
    for pair in damaged:
        entries = [[b"%d-0" % k, [b"frame", frame]] for k, frame in enumerate(pair)]
        quick = usual_batch(entries)
        assert quick is None or contents(quick) == contents(parse._parse(entries, "bottom").batch)


def test_an_id_that_comes_again_is_as_a_rule_spelled_once():
    frame = {"t": 0.0, "ids": [*range(500), *map("id{}".format, range(500))], "x": [0.0] * 1000}
    entries = entries_of([frame | {"y": frame["x"]}] * 20)
    batch = usual_batch(entries)
    assert contents(batch) == contents(parse._parse(entries, "bottom").batch)
    assert 1000 <= len(batch.points.ids) < 2000


def test_more_ends_than_there_is_room_for_are_left():
    assert (
        usual_batch(entries_of([{"t": 0.0, "ids": [], "x": [], "y": [], "ended": [1] * 999}]))
        is None
    )


@pytest.mark.parametrize(
    "text", [b"1", b"-2.5e3", b"1.", b"+.5", b" 7 ", b"inf", b"1e999", b"1" * 30]
)
def test_numbers_read_as_in_python(text):
    assert parse._floats([b"0.1", text]) == [0.1, float(text)]


@pytest.mark.parametrize(
    "texts", [[b"1,2"], [b""], [b"1,2", b""], [b"true"], [b'"1"'], [b"[1", b"2]"]]
)
def test_json_that_is_no_number_is_refused(texts):
    with pytest.raises(ValueError):
        parse._floats(texts)
