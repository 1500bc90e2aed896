import json

import pytest

from tests.support.track_files import ROWS

RECORDS = [dict(zip(("id", "t", "x", "y"), row, strict=True)) for row in ROWS]
COLUMNS = {name: [record[name] for record in RECORDS] for name in RECORDS[0]}


def lines(records, **options):
    return "".join(json.dumps(record, **options) + "\n" for record in records)


LAYOUTS = {
    "lines": lines(RECORDS),
    "blank lines": "\n" + lines(RECORDS).replace("\n", "\n \n"),
    "printed one after another": lines(RECORDS, indent=2),
    "on one line": lines(RECORDS).replace("\n", ""),
    "array": json.dumps(RECORDS),
    "wrapped": json.dumps({"version": 1, "points": RECORDS}, indent=1),
    "trailing commas": "[" + lines(RECORDS).replace("}", ",},") + "]",
    "comment and fence": "```json\n// hall\n" + lines(RECORDS) + "```\n",
    "numbers as text": lines({k: str(v) for k, v in record.items()} for record in RECORDS),
    "columns": json.dumps(COLUMNS),
    "pandas": json.dumps({name: dict(enumerate(column)) for name, column in COLUMNS.items()}),
    "nested": lines(
        {"trackId": i, "Time": t, "velocity": {"x": 0, "y": 0}, "position": {"x": x, "y": y}}
        for i, t, x, y in ROWS
    ),
    "pairs": lines({"id": i, "t": t, "position": [x, y], "tags": []} for i, t, x, y in ROWS),
    "frames": lines(
        [{"t": 0, "objects": []}]
        + [{"id": 99, "t": t, "objects": [{"id": i, "x": x, "y": y}]} for i, t, x, y in ROWS]
    ),
    "frames of lists": lines({"t": t, "ids": [i], "x": [x], "y": [y]} for i, t, x, y in ROWS),
    "tracks": json.dumps([{"id": i, "points": [{"t": t, "x": x, "y": y}]} for i, t, x, y in ROWS]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_clean_result(files, layout):
    assert files.rows(LAYOUTS[layout]) == ROWS
    assert files.notes(LAYOUTS[layout]) == []


@pytest.mark.parametrize("wrap", ["{}", "[{}]"])
def test_ids_and_numbers_keep_every_digit(files, wrap):
    ids = [2**63 + 1, 2**63 + 2, 2**64 - 1, "007", 1.0, None, 10**30 + 1]
    content = lines({"id": each, "t": 0.1 + 0.2, "x": 1e-7, "y": 1e22} for each in ids)
    expected = [str(2**63 + 1), str(2**63 + 2), "007", "1", str(10**30 + 1)]
    assert files.rows(wrap.format(content)) == [(each, 0.1 + 0.2, 1e-7, 1e22) for each in expected]


def test_what_children_do_not_inherit(files):
    frame = '{"id": 99, "t": 0, "objects": [{"id": 1, "x": 1, "y": 1}, {"x": 2, "y": 2}]}'
    assert files.rows(frame) == [("1", 0, 1, 1)]
    track = '{"track_id": 1, "time": 99, "points": [{"id": 5, "timestamp": 0, "x": 1, "y": 1}]}'
    assert files.rows(track) == [("1", 0, 1, 1)]


DETAILS = {
    "empty": [],
    "words": ["near", "tall"],
    "colours": [{"name": "blue", "score": 0.6}, {"name": "red", "score": 0.2}],
    "joints": [{"id": 0, "x": 1, "y": 2}, {"id": 1, "x": 3, "y": 4}],
    "trail": [{"t": -1, "x": 1, "y": 2}],
}
# How an object gives its position, and the --columns that it then needs.
POSITIONS = {
    "usual": (lambda x, y: {"x": x, "y": y}, None),
    "own names": (lambda x, y: {"Ost": x, "Nord": y}, "x=Ost,y=Nord"),
    "bare list": (lambda x, y: {"foot": [x, y]}, "x=foot.0,y=foot.1"),
}


@pytest.mark.parametrize("details", DETAILS)
@pytest.mark.parametrize("position", POSITIONS)
@pytest.mark.parametrize("in_frames", [False, True])
def test_a_list_inside_an_object_changes_nothing(files, details, position, in_frames):
    place, columns = POSITIONS[position]
    records = []
    for i, t, x, y in ROWS:
        found = {"id": i, "type": "person", **place(x, y), "looks": {"all": DETAILS[details]}}
        records.append({"t": t, "objects": [found]} if in_frames else {"t": t, **found})
    assert files.rows(lines(records), columns=columns) == ROWS
    assert files.classes(lines(records), columns=columns) == ["person"] * 4
    assert files.notes(lines(records), columns=columns) == []


@pytest.mark.parametrize("position", POSITIONS)
@pytest.mark.parametrize(("outer", "inner"), [("id", "t"), ("t", "id")])
def test_a_list_beside_the_list_of_points_changes_nothing(files, position, outer, inner):
    place, columns = POSITIONS[position]
    other = {"colours": DETAILS["colours"]}
    content = lines(
        {outer: r[outer], **other, "seen": [{inner: r[inner], **place(r["x"], r["y"])}]}
        for r in RECORDS
    )
    assert files.rows(content, columns=columns) == ROWS
    assert files.classes(content, columns=columns) is None
    assert files.notes(content, columns=columns) == []


def test_an_object_with_no_position_is_reported_whatever_list_it_is_in(files):
    frame = {"t": 2, "people": RECORDS[:1], "cars": [{"id": 9, "tags": []}]}
    notes = files.notes(lines([*RECORDS[1:], frame]))
    assert notes == ["skipped 1 row with no number in the column 'x' (line 4)"]


def test_a_damaged_line_costs_only_itself(files):
    first, *rest = lines(RECORDS).splitlines(keepends=True)
    content = first + '{"id": 9, "t": 0, "x":\n' + "".join(rest) + '\n{"id": 9, "t"'
    assert files.rows(content) == ROWS
    assert files.notes(content) == ["skipped 2 rows without a valid JSON object (lines 2, 7)"]


def test_lines_are_numbered_in_sound_files_too(files):
    content = lines(RECORDS) + '\n{"id": 9, "t": 0, "x": null, "y": 1}\n'
    assert files.notes(content) == ["skipped 1 row with no number in the column 'x' (line 6)"]


def test_half_a_surrogate_pair_stays_an_escape(files):
    content = lines(RECORDS[0] | {"id": text} for text in ("\ud83d", "\U0001f600"))
    assert files.read(content).points.ids == [r"\ud83d", "\U0001f600"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (str(RECORDS), "line 1 holds no valid JSON object"),
        ("[[7, 0, 1, 1]]", "line 1 holds no valid JSON object"),
        ('{"a":' * 5000, "line 1 holds no valid JSON object"),
        ('{"id": [1], "t": [1], "x": [1, 2], "y": [1]}', "differ in length"),
        (
            '{"id": 1, "t": 0, "bbox": [1, 2, 3, 4]}',
            "no column for x, nor for y among 'id', 't', 'bbox.0'",
        ),
    ],
    ids=["python", "bare rows", "deep", "ragged", "box of unknown kind"],
)
def test_refusals(files, content, cause):
    assert cause in files.refusal(content)


def test_a_box_of_unknown_kind_can_be_named(files):
    columns = "left=bbox.0,top=bbox.1,width=bbox.2,height=bbox.3"
    content = '{"id": 1, "t": 0, "bbox": [10, 20, 4, 8]}'
    assert files.rows(content, columns=columns) == [("1", 0, 12, 28)]


@pytest.mark.parametrize("write", [lines, json.dumps])
def test_a_key_that_first_comes_late_is_not_missed(files, write):
    untracked = [{"t": 0, "x": 1, "y": 1}] * 500
    assert files.rows(write(untracked + RECORDS)) == ROWS


def test_types_may_change_far_down(files):
    late = [{"id": "a", "t": 1.5, "x": "2.5", "y": 3}, {"id": "a", "t": 2, "x": True, "y": 3}]
    content = lines([{"id": 1, "t": 0, "x": 0.5, "y": 0.5}] * 500 + late)
    assert files.rows(content)[500:] == [("a", 1.5, 2.5, 3)]
