import json
import tracemalloc
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamseg.streams.codec.batch_builder import Speller
from streamseg.streams.codec.frames import (
    MAX_ENTRY_BYTES,
    MAX_FRAME_POINTS,
    Frame,
    encode_frame,
    encode_within_limits,
)
from streamseg.streams.codec.parse import ENTRY_REASONS, parse_entries
from streamseg.streams.server.entries import START, Pager
from streamseg.tracks.points import END, POINT
from tests.support.feeds import deepstream, entry, frame

SAMPLE = Path(__file__).parents[2] / "samples" / "points-stream-1.json"


def rows(entries, anchor="bottom"):
    """What was accepted: [id, t, x, y] for a point, ["end", id] and ["tick", t]."""
    points, found = parse_entries(entries, anchor).batch, []
    for row, kind in enumerate(points.column("kind")):
        name, t = points.ids[points.track[row]], float(points.t[row])
        if kind == POINT:
            found.append([name, t, float(points.x[row]), float(points.y[row])])
        else:
            found.append(["end", name] if kind == END else ["tick", t])
    return found


def test_the_stored_sample_still_reads_through_a_server(client):
    sample = json.loads(SAMPLE.read_text())
    for item in sample:
        fields = {k: bytes.fromhex(v) if k == "frame" else v for k, v in item["fields"].items()}
        client.xadd("sample", fields, id=item["id"])
    entries = Pager(client, "sample", 100).after(START)
    assert rows(entries) == [row for item in sample for row in item["rows"]]
    assert parse_entries(entries).rejected == []


def test_an_id_has_one_spelling():
    entries = [
        entry(1, id=7, x=0, y=0),
        entry(2, frame=frame(ids=[7, 7.0, "7", b"7", None, 2**64 - 1], x=[0] * 6, y=[0] * 6)),
        entry(3, id=b"\xff", x=0, y=0),
    ]
    assert [row[0] for row in rows(entries)] == [*"77777", "", str(2**64 - 1), "\\xff"]


def test_the_anchor_picks_the_point_of_a_box():
    entries = [entry(1, metadata=deepstream("hall", 5, "7|10|20|30|60|Person"))]
    assert rows(entries, "bottom") == [["7", 5, 20, 60]]
    assert rows(entries, "centre") == [["7", 5, 20, 40]]


def test_ends_alone_do_not_move_the_clock():
    assert rows([entry(9000, frame=frame(ended=[7])), entry(9001, id=8, end=1)]) == [
        ["end", "7"],
        ["end", "8"],
    ]


def test_each_row_can_be_traced_to_its_entry():
    two = frame(t=1, ids=[1, 2], x=[0, 0], y=[0, 0], ended=[1])
    entries = [entry(1, frame=two), entry(2, junk=1), *(entry(n, id=1, x=0, y=0) for n in (3, 4))]
    batch = parse_entries(entries).batch
    assert [batch.text("entry", row) for row in range(5)] == [b"1-0"] * 3 + [b"3-0", b"4-0"]


def test_a_speller_that_is_kept_gives_each_frame_its_own_ids():
    speller = Speller()

    def ids_of(*ids):
        data = frame(t=0, ids=ids, x=[0] * len(ids), y=[0] * len(ids))
        return parse_entries([entry(1, frame=data)], speller=speller).batch.ids

    first = ids_of(1, 2)
    assert ids_of(1, 2) is first
    assert ids_of(True, 2.0) == ids_of("1", b"2") == ["1", "2"]
    assert ids_of(2, 1) == ["2", "1"]
    assert ids_of(2, [1]) == ids_of(2, [1]) == []
    assert (ids_of(2), first) == (["2"], ["1", "2"])


@pytest.mark.parametrize("sizes", [[128], [129], [100, 29, 3], [1, 300, 1], [50] * 9])
@pytest.mark.parametrize("bad_id", [[1], {"a": 1}])
def test_rows_keep_their_ids_in_a_batch_of_any_length(sizes, bad_id):
    sent = [[[str(t + k), t, k, -k] for k in range(size)] for t, size in enumerate(sizes)]
    frames = [
        frame(t=t[0], ids=ids, x=x, y=y)
        for ids, t, x, y in (zip(*own, strict=True) for own in sent)
    ]
    frames.insert(1, frame(t=0, ids=[bad_id], x=[0], y=[0]))
    entries = [entry(n, frame=data) for n, data in enumerate(frames, 1)]
    assert rows(entries) == [row for own in sent for row in own]
    assert [each.entry_id for each in parse_entries(entries).rejected] == ["2-0"]


@pytest.mark.parametrize(
    ("fields", "words", "points"),
    [
        ({"hello": "world"}, "needs the field id, frame", 0),
        ({"id": 1, "x": 1}, "needs the field y", 1),
        ({"id": 1, "x": "left", "y": 1}, "x is not a number: b'left'", 1),
        ({"id": 1, "t": "", "x": 1, "y": 1}, "t is not a number", 1),
        ({"t": 1, "x": 1, "y": 1}, "needs the field id", 1),
        ({"id": 1, "end": "soon"}, "end must be 1 or 0", 0),
        ({"frame": b""}, "msgpack", 0),
        ({"frame": b'{"t": 1}'}, "msgpack", 0),
        ({"frame": msgpack.packb([1, 2])}, "must be a map", 0),
        ({"frame": frame(t=1, tracks=[1])}, "must be a map with t, ids", 0),
        ({"frame": frame(t=1, ids=[1, 2], x=[1], y=[1])}, "2 ids, 1 x and 1 y", 2),
        ({"frame": frame(t=1, ids="ab", x=[1, 2], y=[1, 2])}, "must be arrays", 0),
        ({"frame": frame(t="1", ids=[1], x=[1], y=[1])}, "t must be a number", 1),
        ({"frame": frame(t=1, ids=[[1]], x=[1], y=[1])}, "ids must be text or numbers", 1),
        ({"frame": frame(t=1, ids=[1], x=["1"], y=[1])}, "only numbers", 1),
        ({"frame": frame(t=float("nan"), ids=[], x=[], y=[])}, "t is nan", 0),
        ({"metadata": "{"}, "not JSON", 0),
        ({"metadata": deepstream("hall", 1, "7|1|2|3|4|Person", "8|1")}, "DeepStream", 2),
    ],
)
def test_a_malformed_entry_is_refused_alone(fields, words, points):
    entries = [entry(1, id=1, t=1, x=2, y=3), entry(2, **fields), entry(3, id=1, t=2, x=2, y=3)]
    (rejection,) = parse_entries(entries).rejected
    assert words in rejection.detail
    assert (rejection.entry_id, rejection.reason, rejection.points) == ("2-0", "malformed", points)
    assert rows(entries) == [["1", 1, 2, 3], ["1", 2, 2, 3]]


def crowd(size, name=1):
    return entry(1, frame=encode_frame(Frame(1, [name] * size, [0] * size, [0] * size)))


@pytest.mark.parametrize(
    ("large", "reason", "points"),
    [
        (lambda: crowd(MAX_FRAME_POINTS + 1), "too_many_points", MAX_FRAME_POINTS + 1),
        (lambda: crowd(5, "a" * (MAX_ENTRY_BYTES // 5)), "too_large", 5),
        (lambda: entry(1, id="a" * MAX_ENTRY_BYTES, x=1, y=1), "too_large", 1),
    ],
)
def test_limits(large, reason, points):
    (rejection,) = parse_entries([large()]).rejected
    assert (rejection.reason, rejection.points) == (reason, points)


def test_the_limits_are_on_each_entry_and_not_on_the_batch():
    decoded = parse_entries([crowd(MAX_FRAME_POINTS, "a" * 50)] * 2)
    assert (len(decoded.batch), decoded.rejected) == (2 * MAX_FRAME_POINTS, [])


@pytest.mark.parametrize(
    "data",
    [
        b"\x81\xa3ids\xdd\xff\xff\xff\xff",
        b"\x81\xa3ids\xdd\x00\xff\xff\xff",
        b"\xdf\xff\xff\xff\xff",
        b"\xdb\x7f\xff\xff\xff",
        b"\xdc\x27\x10" * 1000 + bytes(10_000),  # each claim is plausible, but not all together
    ],
    ids=["array", "smaller array", "map", "text", "nested"],
)
def test_a_header_that_claims_much_allocates_nothing(data):
    tracemalloc.start()
    try:
        (rejection,) = parse_entries([entry(1, frame=data)]).rejected
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (rejection.reason, rejection.points) == ("malformed", 0)
    assert peak < 300_000


numbers = st.floats() | st.integers(-(2**63), 2**64 - 1)
scalars = numbers | st.none() | st.booleans() | st.integers(0, 2) | st.text(max_size=2)
values = st.recursive(scalars | st.binary(max_size=2), st.lists, max_leaves=3)
points = st.tuples(st.integers(0, 3) | st.text("ab7", max_size=2), numbers, numbers)


def as_frame(t, points, ended=()):
    return Frame(t, *([point[column] for point in points] for column in range(3)), ended)


odd_frames = st.builds(
    as_frame,
    scalars,
    st.lists(st.tuples(values, numbers, numbers), max_size=2),
    st.lists(scalars, max_size=1),
).map(encode_frame)
any_fields = st.one_of(
    points.map(lambda point: dict(zip(("id", "x", "y"), point, strict=True))),
    points.map(lambda point: dict(zip(("id", "y", "x"), point, strict=True))),
    st.dictionaries(st.sampled_from(["id", "t", "x", "y", "end", "value"]), scalars, min_size=1),
    st.fixed_dictionaries({"frame": odd_frames | st.binary(max_size=12)}),
    st.builds(lambda data, cut: {"frame": data[:cut]}, odd_frames, st.integers(0, 40)),
    st.integers(0, 150).map(lambda cut: {"metadata": deepstream("a", 1, "7|1|2|3|4|P")[:cut]}),
)


@given(st.lists(any_fields, max_size=12))
def test_any_entry_decodes_the_same_alone_and_in_company(all_fields):
    entries = [crowd(100), *(entry(number, **fields) for number, fields in enumerate(all_fields))]
    together = parse_entries(entries)
    assert repr(rows(entries)) == repr([row for one in entries for row in rows([one])])
    assert together.rejected == [r for one in entries for r in parse_entries([one]).rejected]
    assert len(together.batch.entry_ids) + len(together.rejected) == len(entries)
    assert {rejection.reason for rejection in together.rejected} <= set(ENTRY_REASONS)


@given(st.floats(allow_nan=False), st.lists(points, min_size=1))
def test_a_frame_and_single_entries_carry_the_same_points(t, sent):
    expected = [[str(name), t, float(x), float(y)] for name, x, y in sent]
    singles = [entry(1, id=name, t=t, x=x, y=y) for name, x, y in sent]
    np.testing.assert_equal(rows(singles), expected)
    np.testing.assert_equal(rows([entry(1, frame=encode_frame(as_frame(t, sent)))]), expected)


def classes_of(entries):
    parsed = parse_entries(entries)
    points = parsed.batch
    assert parsed.rejected == []
    if points.class_code is None:
        return [""] * len(points)
    assert len(set(points.classes)) == len(points.classes)
    return [points.classes[code] for code in points.class_code]


def test_every_kind_of_entry_carries_classes():
    two = {"t": 1, "ids": [1, 2], "x": [0, 0], "y": [0, 0]}
    entries = [
        entry(1, frame=frame(**two, classes=["car", 2.0], ended=[1])),
        entry(2, frame=frame(**two)),
        entry(3, id=1, x=0, y=0, **{"class": 2}),
        entry(4, id=1, x=0, y=0, end=1, **{"class": "bus"}),
        entry(5, metadata=deepstream("hall", 1, "7|1|2|3|4|Person", "8|1|2|3|4")),
    ]
    assert classes_of(entries) == ["car", "2", "", "", "", "2", "bus", "", "Person", ""]
    assert parse_entries(entries[1:2]).batch.class_code is None


@given(st.lists(values | st.lists(values, min_size=2, max_size=2), min_size=1, max_size=4))
def test_no_odd_class_refuses_a_point_or_touches_its_neighbours(odd):
    two = {"t": 1, "ids": [1, 2], "x": [0, 0], "y": [0, 0]}
    entries = [entry(1, frame=frame(**two, classes=classes)) for classes in odd]
    entries.append(entry(2, id=1, x=0, y=0, **{"class": b"\xff"}))
    assert rows(entries)[:-1] == [["1", 1, 0, 0], ["2", 1, 0, 0]] * len(odd)
    assert classes_of(entries) == [name for one in entries for name in classes_of([one])]


@pytest.mark.parametrize(
    ("size", "length", "entries"),
    [(MAX_FRAME_POINTS, 1, 1), (MAX_FRAME_POINTS + 1, 1, 4), (10_000, 256, 2)],
)
def test_a_frame_over_a_limit_is_cut_into_entries_that_say_the_same(size, length, entries):
    ids, x = [str(n).zfill(length) for n in range(size)], list(range(size))
    parts = encode_within_limits(Frame(1, ids, x, x, ids, ["car"] * size))
    batch, rejected, *_ = parse_entries([entry(1, frame=part) for part in parts])
    assert (len(parts), rejected) == (entries, [])
    assert [batch.ids[track] for track in batch.track] == ids * 2
    assert batch.kind.tolist() == [POINT] * size + [END] * size
    assert batch.x[:size].tolist() == x


def test_too_many_ids_are_refused_without_being_built():
    data = frame(ids=[[]] * 1_000_000, x=[], y=[])
    tracemalloc.start()
    try:
        (rejection,) = parse_entries([entry(1, frame=data)]).rejected
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (rejection.reason, rejection.points) == ("too_many_points", 1_000_000)
    assert peak < 4 * len(data)


def test_a_message_may_hold_as_many_objects_as_a_frame():
    for extra, reasons in ((0, []), (1, ["too_many_points"])):
        message = deepstream("hall", 1, *["7|1|2|3|4"] * (MAX_FRAME_POINTS + extra))
        parsed = parse_entries([entry(1, metadata=message)])
        assert [rejection.reason for rejection in parsed.rejected] == reasons


def test_an_entry_of_exactly_the_largest_size_is_taken():
    padding = MAX_ENTRY_BYTES - len("id1x1y1pad")
    for extra, reasons in ((0, []), (1, ["too_large"])):
        parsed = parse_entries([entry(1, id=1, x=1, y=1, pad="a" * (padding + extra))])
        assert [rejection.reason for rejection in parsed.rejected] == reasons


@pytest.mark.parametrize("text", ["1", "-2.5e3", "1.", "+.5", " 7 ", "inf", "1e999", "1" * 30])
def test_numbers_read_as_in_python(text):
    entries = [entry(1, id=1, x="0.1", y=0), entry(2, id=1, x=text, y=0)]
    assert parse_entries(entries).batch.x.tolist() == [0.1, float(text)]


@pytest.mark.parametrize("texts", [["1,2"], [""], ["1,2", ""], ["true"], ['"1"'], ["[1", "2]"]])
def test_json_that_is_no_number_is_refused(texts):
    parsed = parse_entries([entry(k, id=1, x=text, y=0) for k, text in enumerate(texts)])
    assert [rejection.reason for rejection in parsed.rejected] == ["malformed"] * len(texts)
