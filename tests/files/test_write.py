import csv
import json

import numpy as np
import polars as pl
import pytest

from streamseg.errors import StreamsegError
from streamseg.files.write import check_output, write_points, write_records
from streamseg.tracks.points import Points
from streamseg.tracks.records import Segment
from tests.support.track_files import rows_of

IDS = ["7", "007", "-5", "=1+1", "'=1", "'a", "#2", 'a,"b"\n;c', "Zoë", str(2**64 - 2)]
SEGMENT = Segment(
    segment_id="hall-7-0",
    camera="hall",
    track="7",
    index=0,
    agent=None,
    label="unknown",
    previous_label=None,
    t_start=0.1,
    t_end=1740819600.123456,
    t_closed=2.0,
    points=12,
    path=[[1.0, 2.5], [3.0, 4.0]],
    confidence=0.5,
    closed_by="end",
    model="abcdef",
)


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.CSV.gz", "a.json", "a.jsonl", "a.parquet"])
def test_points_read_back_exactly(files, name):
    random = np.random.default_rng(0)
    t = 1.7e9 + np.sort(random.random(2000))
    x, y = random.normal(size=(2, 2000)) * 10.0 ** random.integers(-20, 20, (2, 2000))
    points = Points.from_arrays(IDS * 200, t, x, y)
    write_points(points, files.folder / name)
    assert files.rows(files.folder / name) == rows_of(points)


def test_no_id_among_points_is_a_formula(tmp_path):
    write_points(Points.from_arrays(["=1+1", "007"], [0, 1], [0, 0], [0, 0]), tmp_path / "a.csv")
    assert [row["id"] for row in csv_rows(tmp_path / "a.csv")] == ["'=1+1", "007"]


def test_segments_keep_their_values_in_every_format(tmp_path):
    segments = [SEGMENT, SEGMENT | {"agent": 3, "track": "007", "label": "Süd → Nord"}]
    for name in ("a.jsonl", "a.json", "a.parquet", "a.csv"):
        write_records(segments, Segment, tmp_path / name)
    assert list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())) == segments
    assert json.loads((tmp_path / "a.json").read_text()) == segments
    assert pl.read_parquet(tmp_path / "a.parquet").to_dicts() == segments
    first, second = csv_rows(tmp_path / "a.csv")
    assert (first["agent"], second["agent"], second["label"]) == ("", "3", "Süd → Nord")
    assert (float(first["t_end"]), json.loads(first["path"])) == (SEGMENT["t_end"], SEGMENT["path"])
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_text_that_a_spreadsheet_would_change_is_guarded(tmp_path):
    changed = ["007", "1e5", "3-1", "1.10", "MAR1", "9:30 pm", "true", "5%", "123456789012"]
    run = ["=1+1", "+a", "-a", "@a", " =a", "\t=a"]
    kept = ["7", "0", "door 2", "north>south", "3fa9c1", "monday:7"]
    texts = [*changed, *run, *kept]
    write_records(
        [SEGMENT | {"track": each, "label": each} for each in texts], Segment, tmp_path / "a.csv"
    )
    expected = [*(f"'{each}" for each in (*changed, *run)), *kept]
    for column in ("track", "label"):
        assert [row[column] for row in csv_rows(tmp_path / "a.csv")] == expected


def test_no_segments_still_make_a_table(tmp_path):
    write_records([], Segment, tmp_path / "a.csv")
    write_records([], Segment, tmp_path / "a.parquet")
    assert (tmp_path / "a.csv").read_text().strip().split(",") == list(SEGMENT)
    assert pl.read_parquet(tmp_path / "a.parquet").columns == list(SEGMENT)


@pytest.mark.parametrize(
    ("name", "cause"), [("a.xlsx", "end its name with"), ("b/a.csv", "no folder"), ("", "a folder")]
)
def test_unwritable_outputs_are_refused_early(tmp_path, name, cause):
    with pytest.raises(StreamsegError, match=cause):
        check_output(tmp_path / name)
