import json
from dataclasses import replace

import numpy as np
import openpyxl
import polars as pl
import pytest

import streamseg as api
from streamseg.files.places_file import places_text
from streamseg.files.write import write_points
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.cameras import frame_entries, records, send
from tests.support.commands import refusal, streamseg
from tests.support.history import DRAWN, MIDNIGHT, assert_adds_up, rows_of, serve, shifted


@pytest.fixture(scope="module")
def people(feed):
    return replace(feed, classes=["=adult", "child"], class_code=feed.track % 2)


@pytest.fixture
def count(people, tmp_path):
    """The command, for those people from that time on."""

    def command(first_s=0, places=None):
        (tmp_path / "places.json").write_text(json.dumps(places) if places else places_text(DRAWN))
        write_points(shifted(people, first_s), tmp_path / "tracks.parquet")
        return "count", tmp_path / "places.json", tmp_path / "tracks.parquet"

    return command


def events_of(*command):
    return list(map(json.loads, streamseg(*command).stdout.splitlines()))


@pytest.mark.parametrize("has_model", [False, True])
def test_events_and_tables_are_the_daemon_s(
    count, people, client, redis_url, model, model_path, has_model
):
    set_places(client, CameraKeys("hall"), DRAWN)
    send(client, "hall", frame_entries(shifted(people, MIDNIGHT + 850)))
    serve(client, model if has_model else None, batch=50, crash_every=3)
    command = *count(MIDNIGHT + 850), "--camera", "hall", *("--model", model_path) * has_model
    assert events_of(*command) == records(client, "hall", "events") != []
    for by, every in (("lines", "15m"), ("zones", "15m"), ("zones", "1d"), ("gates", "15m")):
        table = "--by", by, "--every", every, "--timezone", "Asia/Kathmandu"
        stored = streamseg("export", "--redis", redis_url, *table).stdout
        assert streamseg(*command, *table).stdout == stored and stored.count("\n") > 2


@pytest.mark.parametrize(
    ("first_s", "every", "first_edges"),
    [
        (1, "20s", ("0", "20")),
        (-95, "1.5m", ("-180", "-90")),
        (MIDNIGHT + 800, "7m", ("2025-06-16T00:07:00+00:00", "2025-06-16T00:14:00+00:00")),
    ],
)
def test_short_intervals_add_up_to_the_events(count, first_s, every, first_edges):
    events = events_of(*count(first_s))
    for by in ("lines", "zones"):
        rows = rows_of(streamseg(*count(first_s), "--by", by, "--every", every).stdout)
        assert (rows[0]["start"], rows[0]["end"]) == first_edges
        assert_adds_up([row | {"class": row["class"].lstrip("'")} for row in rows], events, by)


@pytest.mark.parametrize("first_s", [1, MIDNIGHT + 1], ids=["seconds", "dates"])
def test_every_format_holds_the_same(count, tmp_path, first_s):
    command = count(first_s)
    events = events_of(*command)
    for name in ("events.csv", "events.parquet"):
        streamseg(*command, "-o", tmp_path / name)
    table = pl.read_parquet(tmp_path / "events.parquet")
    assert table.to_dicts() == [dict.fromkeys(table.columns) | event for event in events]
    guarded = "class", "event_id", "passage_id"  # an id may look like a number
    written = pl.read_csv(tmp_path / "events.csv", schema=table.schema)
    assert written.drop(guarded).equals(table.drop(guarded))

    for name in ("zones.xlsx", "zones.parquet"):
        streamseg(*command, "--by", "zones", "--every", "1m", "-o", tmp_path / name)
    table = pl.read_parquet(tmp_path / "zones.parquet")
    assert ",".join(table.columns) == (
        "start,end,camera,zone,class,visits,mean_dwell_s,median_dwell_s,p90_dwell_s,"
        "mean_occupancy,max_occupancy,coverage"
    )
    sheet = openpyxl.load_workbook(tmp_path / "zones.xlsx")["zones"]
    assert [row[2:] for row in sheet.values][1:] == table.drop("start", "end").rows()
    assert {cell.data_type for cell in sheet["E"] if cell.value} == {"s"}


def test_python_gives_the_command_s_events(count, people, caplog):
    command, rows = count(), np.random.default_rng(0).permutation(len(people))
    people = people.take(rows[np.argsort(people.track[rows], kind="stable")])
    columns = np.array(people.ids)[people.track], people.t, people.x, people.y
    classes = np.array(people.classes)[people.class_code]

    def essence(events):
        return sorted(json.dumps(event | {"event_id": 0, "passage_id": 0}) for event in events)

    expected = essence(events_of(*command, "--shortest-visit", 6))
    assert expected != essence(events_of(*command))
    for places in (api.load_places(command[1]), json.loads(command[1].read_text())):
        assert essence(api.count(places, *columns, classes=classes, shortest_visit_s=6)) == expected
    with pytest.raises(api.StreamsegError, match="did you mean 'lines'"):
        api.count({"line": {}}, *columns)
    with pytest.raises(api.StreamsegError, match="no lines and no zones"):
        api.count({"size": [9, 9]}, *columns)
    assert not caplog.text
    with pytest.raises(api.StreamsegError, match="the places do not fit the points"):
        api.count({"lines": {"door": [[0.2, 0.5], [0.8, 0.5]]}}, *columns)
    api.count({"lines": {"door": [[6, 15], [24, 15]]}}, *columns)
    assert "the places do not fit the points" in caplog.text


def test_a_line_that_nobody_crosses_has_zeros_and_other_units_a_warning(count):
    result = streamseg(*count(1, {"lines": {"door": [[0.2, 0.5], [0.8, 0.5]]}}), "--by", "lines")
    (row,) = rows_of(result.stdout)
    assert list(row) == ["start", "end", "camera", "line", "class", "in", "out", "coverage"]
    assert list(row.values())[:-1] == ["0", "900", "default", "door", "", "0", "0"]
    assert "warning: the places do not fit the points" in result.stderr


def test_a_few_times_that_no_calendar_holds_are_named(count, people, tmp_path):
    write_points(shifted(people.take(people.t < 30), 3e11), tmp_path / "far.parquet")
    far = tmp_path / "far.parquet", "--time-unit", "s"
    result = streamseg(*count(MIDNIGHT), *far, "--by", "lines", check=False)
    assert result.returncode and "the time 3e+11 is no date" in result.stderr.splitlines()[-1]


def test_mistakes(count, tmp_path):
    assert "add --by" in refusal(*count(), "--every", "5m")
    assert "whole number of seconds" in refusal(*count(), "--by", "lines", "--every", "0.5s")
    assert ".xlsx" in refusal(*count(), "--by", "lines", "-o", tmp_path / "a.jsonl")
    assert "overwrite the places" in refusal(*count(), "-o", tmp_path / "places.json")
    only_gates = count(places={"gates": {"a": [0, 0, 9, 9]}})
    assert "give --by gates" in refusal(*only_gates)
    assert "has no zones" in refusal(*only_gates, "--by", "zones")
    assert "has no gates" in refusal(*count(places={"size": [9, 9]}), "--by", "gates")
