import json

import pytest

from streamseg.errors import StreamsegError
from streamseg_trainer.trips.gate_file import doubts_about, polygons_of, read_drawn


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "gates.json"
        path.write_text(text if isinstance(text, str) else json.dumps(text), encoding)
        return polygons_of(read_drawn(path))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_boxes_and_polygons_keep_their_order(read, encoding):
    gates = read('{"Tür": [0, 1, 4, 3], "=a": [[0, 0], [2, 0], [1, 5.5]]}', encoding)
    assert [(name, polygon.tolist()) for name, polygon in gates.items()] == [
        ("Tür", [[0, 1], [4, 1], [4, 3], [0, 3]]),
        ("=a", [[0, 0], [2, 0], [1, 5.5]]),
    ]


def test_a_file_of_places_gives_its_gates_and_a_gate_may_be_named_like_a_key(read):
    box, corners = [0, 1, 4, 3], [[0, 1], [4, 1], [4, 3], [0, 3]]
    places = {"size": [9, 9], "lines": {"door": [[0, 0], [1, 1]]}}
    assert read(places) == {}
    assert read(places | {"gates": {"a": box}})["a"].tolist() == corners
    assert list(read({"gates": box, "size": corners})) == ["gates", "size"]


def test_comments_fences_and_trailing_commas_pass_but_not_within_names(read):
    gates = read('```json\n// east\n{"#1 // a,]": [0, 1, 4, 3,], # "b": [0, 0, 1, 1]\n}\n```\n')
    assert {name: polygon.tolist() for name, polygon in gates.items()} == {
        "#1 // a,]": [[0, 1], [4, 1], [4, 3], [0, 3]]
    }


@pytest.mark.parametrize(
    ("name", "written_in", "given", "noted"),
    [
        ("Tür", "cp1252", None, True),
        ("вход", "cp1251", "cp1251", False),
        ("вход", "utf-8", "cp1251", False),
    ],
)
def test_a_code_page_is_given_or_else_assumed_aloud(tmp_path, name, written_in, given, noted):
    (tmp_path / "gates.json").write_text(f'{{"{name}": [0, 0, 1, 1]}}', written_in)
    assert list(read_drawn(tmp_path / "gates.json", given, notes := []).gates) == [name]
    assert any("cp1252 was assumed" in note for note in notes) == noted


def test_a_given_encoding_that_does_not_fit_is_named(tmp_path):
    (tmp_path / "gates.json").write_text('{"Tür": [0, 0, 1, 1]}', "cp1252")
    with pytest.raises(StreamsegError, match="neither Unicode nor ascii"):
        read_drawn(tmp_path / "gates.json", "ascii")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is not JSON"),
        ('{"a": [0, 0, 1, 1]\n"b": [2, 2, 3, 3]}', "line 2 is not JSON"),
        ("<?xml version='1.0'?><gates/>", "line 1 is not JSON"),
        ("{}", "must name 1 to 100 gates"),
        ("[[0, 0, 1, 1]]", "must name 1 to 100 gates"),
        ('{"a": [0, 0, 1, 1], "a": [2, 2, 3, 3]}', "'a' is taken"),
        ({"unknown": [0, 0, 1, 1]}, "'unknown' is taken"),
        ({" ": [0, 0, 1, 1]}, "printable characters"),
        ({"a": [10, 10, 5, 20]}, "'a' is empty"),
        ({"a": [[0, 0], [1, 1], [2, 2]]}, "'a' is empty"),
        ({"a": [[0, 0], [9, 9]]}, "'a' is empty"),
        ({"a": []}, "'a' must be a box"),
        ({"a": [0, 0, 1]}, "'a' must be a box"),
        ({"a": ["0", "0", "1", "1"]}, "'a' must be a box"),
        ({"a": [[0, 0], [1], [2, 0]]}, "'a' must be a box"),
        ({"doors": {"a": [0, 0, 1, 1]}}, "'doors' must be a box"),
        ({"gates": {"a": [0, 0, 1, 1]}, "zone": {}}, "did you mean 'zones'"),
        ('{"a": [0, 0, NaN, 1]}', "'a' must be a box"),
    ],
)
def test_a_mistake_is_named(read, text, words):
    with pytest.raises(StreamsegError, match=words):
        read(text)


def test_overlaps_and_gates_that_nobody_touches_are_doubted(read, feed):
    gates = {
        "a": [0, 300, 100, 500],
        "b": [50, 300, 150, 500],
        "beside b": [150, 300, 200, 500],
        "roof": [0, -90, 50, -50],
    }
    assert list(doubts_about(read(gates), feed)) == [
        "no track touches the gate 'roof': check its coordinates",
        "gates overlap: 50% of 'b' lies in 'a', and counts as that",
    ]
    with pytest.raises(StreamsegError, match="no track touches any gate"):
        list(doubts_about(read({"normalised": [0, 0, 0.2, 1]}), feed))


def test_corners_that_are_listed_row_by_row_are_doubted(read, feed):
    gates = {
        "bow": [[0, 300], [100, 300], [0, 500], [100, 500]],
        "bent": [[900, 0], [1280, 0], [1280, 400], [1200, 400], [1200, 90], [900, 90], [900, 0]],
    }
    assert list(doubts_about(read(gates), feed)) == [
        "the outline of the gate 'bow' crosses itself: list its corners in turn"
    ]
