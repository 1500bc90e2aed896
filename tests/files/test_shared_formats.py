"""Files written by others, against the answers that come with them."""

import csv

import numpy as np
import pytest

from tests.support.needs import need_shared

WALKS = {
    "expected.csv": {},
    "mot-results.txt": {"fps": 10},
    "mot-gt.txt": {"fps": 10},
    "supervision.csv": {"fps": 10},
    "deepstream-minimal.jsonl": {},
    "deepstream-full.jsonl": {},
    "spreadsheet.csv": {},
}
# The options, the number of points, the frame rate, and the columns of id, frame, x and y.
PUBLIC = {
    "petrack-cm.txt": ({}, 595, 25, (0, 1, 2, 3)),
    "petrack-no-unit.txt": ({}, 595, 25, (0, 1, 2, 3)),
    "eth-obsmat.txt": ({"columns": "frame,id,x,_,y", "fps": 15}, 300, 15, (1, 0, 2, 4)),
    "eth-trajnet.txt": ({"columns": "frame,id,x,y", "fps": 15}, 300, 15, (1, 0, 2, 3)),
}
MORE = {
    "sdd.txt": {"fps": 30},
    "boxmot-int.txt": {"fps": 30},
    "hermes.txt": {"format": "petrack", "fps": 16},
    "otc.ottrk": {},
    "opendatacam-keyed.json": {"fps": 30},
    "deepstream-kitti": {"fps": 30},
    "vru": {},
    "citr": {"fps": 30},
    "comment-as-header.csv": {},
}
# The options, every point's class, and the notes.
DIALECTS = {
    "axis.jsonl": ({}, "Human", ["skipped 120 rows of heads, faces or licence plates"]),
    "kitti-tracking.txt": ({"fps": 10}, "Pedestrian", ["skipped 5 rows marked to be ignored"]),
    "sind.csv": ({}, "car", []),
    "ngsim.csv": ({}, None, []),
    "bdd.json": ({"fps": 10}, "pedestrian", []),
}


def plain_rows(path):
    with path.open() as file:
        return [(row["id"], *(float(row[name]) for name in "txy")) for row in csv.DictReader(file)]


def test_no_sample_is_left_untested():
    paths = [*need_shared("formats").glob("*/*"), *need_shared("dialects").iterdir()]
    names = {path.name for path in paths}
    answers = {name for name in names if name.endswith(".expected.csv")}
    assert names - answers == {*WALKS, *PUBLIC, *MORE, *DIALECTS, "grand-central"}


@pytest.mark.parametrize("name", MORE)
def test_more(files, name):
    path = need_shared(f"formats/more/{name}")
    expected = plain_rows(path.with_suffix(".expected.csv"))
    rows = files.rows(path, **MORE[name])
    assert [row[0] for row in rows] == [row[0] for row in expected]
    np.testing.assert_allclose([r[1:] for r in rows], [r[1:] for r in expected], rtol=1e-14)


@pytest.mark.parametrize("name", DIALECTS)
def test_dialects(files, name):
    options, kind, skipped = DIALECTS[name]
    path = need_shared(f"dialects/{name}")
    expected = sorted(plain_rows(path.with_suffix(".expected.csv")))
    read = files.rows(path, **options)
    rows = sorted((track, round(t - read[0][1], 5), x, y) for track, t, x, y in read)
    assert [row[:2] for row in rows] == [row[:2] for row in expected]
    np.testing.assert_allclose([r[2:] for r in rows], [r[2:] for r in expected], rtol=1e-14)
    assert files.classes(path, **options) == (kind and [kind] * 120)
    assert [note.partition(" (")[0] for note in files.notes(path, **options)] == skipped


@pytest.mark.parametrize(
    ("name", "doubt"),
    [("more/hermes.txt", "id and the time swapped"), ("public/eth-obsmat.txt", "every y is 0")],
)
def test_the_usual_columns_in_the_wrong_file_get_a_warning(files, name, doubt):
    (note,) = files.notes(need_shared(f"formats/{name}"), columns="frame,id,x,y", fps=15)
    assert doubt in note


@pytest.mark.parametrize("name", WALKS)
def test_walks(files, name):
    rows = files.rows(need_shared(f"formats/walks/{name}"), **WALKS[name])
    shifted = [(track, round(t - rows[0][1], 5), x, y) for track, t, x, y in rows]
    assert sorted(shifted) == sorted(plain_rows(need_shared("formats/walks/expected.csv")))


@pytest.mark.parametrize("name", PUBLIC)
def test_public_tables(files, name):
    options, count, fps, columns = PUBLIC[name]
    path = need_shared(f"formats/public/{name}")
    table = np.loadtxt(path, usecols=columns)
    expected = [(str(int(track)), frame / fps, x, y) for track, frame, x, y in table]
    assert len(expected) == count
    assert files.rows(path, **options) == sorted(expected, key=lambda row: row[1])


def test_grand_central_folder(files):
    folder = need_shared("formats/public/grand-central")
    expected = [
        (str(int(path.stem)), frame / 25, x, y)
        for path in sorted(folder.iterdir())
        for x, y, frame in np.loadtxt(path).reshape(-1, 3)
    ]
    assert len(expected) == 223
    assert files.rows(folder, fps=25) == sorted(expected, key=lambda row: row[1])


@pytest.mark.parametrize("scene", ["grand-central", "edinburgh"])
def test_real_scenes_keep_every_row_in_its_order(files, scene):
    path = need_shared(f"data/{scene}/live.csv")
    assert files.rows(path) == plain_rows(path)
    assert files.notes(path) == []
