import json
import os
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import openpyxl
import polars as pl
import pytest

from streamseg.files.write import write_points
from streamseg.model.file import load_model
from streamseg.model.names import renamed
from streamseg.model.places import Places
from streamseg.streams.history import unread
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from tests.support.cameras import frame_entries, records, send
from tests.support.commands import refusal, streamseg
from tests.support.daemons import Daemon
from tests.support.history import DRAWN, MIDNIGHT, assert_adds_up, rows_of, serve, shifted, totals
from tests.support.needs import need_shared

NAMES = ["=1+1", "007", "3-1", 'Tür <"a", b> & c']


@pytest.fixture
def export(redis_url, client, model, feed):
    """Of a camera with awkward names, which was off for the quarter between two busy ones."""
    feed = replace(feed, classes=["", "adult"], class_code=feed.track % 2)
    for first_s in (0, 1800):
        send(client, "hall", frame_entries(shifted(feed, MIDNIGHT + first_s)))
    serve(client, renamed(model, dict(zip(model.gate_names, NAMES, strict=False))))
    return "export", "--camera", "hall", "--redis", redis_url


def test_columns_and_totals(export, client):
    trips = len(records(client, "hall", "trips"))
    for by, kinds in (("gates", "origin,destination"), ("route", "label")):
        text = streamseg(*export, "--by", by, "--every", "1d").stdout
        assert text.startswith(f"start,end,camera,{kinds},class,trips,coverage\n")
        day = "2025-06-16T00:00:00+00:00", "2025-06-17T00:00:00+00:00"
        assert totals(rows_of(text), "start", "end") == {day: trips}


def test_every_format_holds_the_same_and_names_stay_text(export, tmp_path):
    for name in ("a.csv", "a.xlsx", "a.parquet"):
        said = streamseg(*export, "--timezone", "Asia/Kathmandu", "-o", tmp_path / name).stderr
    table = pl.read_parquet(tmp_path / "a.parquet")
    assert said == f"wrote {tmp_path / name}: {len(table)} rows\n"
    assert set(NAMES) <= set(table["origin"])
    rows = [(start.isoformat(), end.isoformat(), *rest) for start, end, *rest in table.rows()]
    outage = "2025-06-16T06:00:00+05:45", "2025-06-16T06:15:00+05:45", "hall"
    assert (*outage, None, None, None, None, 0) in rows

    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert list(sheet.values) == [tuple(table.columns), *rows]
    assert {cell.data_type for cell in sheet["D"] if cell.value} == {"s"}

    text = (tmp_path / "a.csv").read_text(encoding="utf-8")
    assert text.startswith("\N{BYTE ORDER MARK}")
    guards = {"=1+1": "'=1+1", "007": "'007", "3-1": "'3-1", None: ""}
    expected = [[guards.get(cell, str(cell)) for cell in row] for row in rows]
    assert [list(row.values()) for row in rows_of(text)] == expected


def test_a_period_with_nothing_stored_is_blank(export):
    rows = rows_of(
        streamseg(*export, "--from", "2024-01-01", "--to", "2024-01-03", "--every", "1d").stdout
    )
    assert [(row["trips"], row["coverage"]) for row in rows] == [("", "0.0")] * 2


def test_mistakes(export, client, tmp_path):
    assert ".xlsx" in refusal(*export, "-o", tmp_path / "a.xls")
    assert "no camera yard" in refusal(*export, "--camera", "yard")
    send(client, "yard", [{"id": 1, "x": 1, "y": 1}])
    assert "no model yet" in refusal(*export, "--camera", "yard")
    set_places(client, CameraKeys("yard"), DRAWN)
    assert "waits for a worker" in refusal("export", *export[3:], "--camera=yard", "--by=lines")


def test_lines_and_zones_of_the_cameras_that_have_them(export, client, feed, redis_url, tmp_path):
    assert "hall has not counted at any lines" in refusal(*export, "--by", "lines")
    for camera, first_s in (("door", 0), ("till", 1800)):
        set_places(client, CameraKeys(camera), Places(DRAWN.size, DRAWN.lines, DRAWN.zones))
        send(client, camera, frame_entries(shifted(feed, MIDNIGHT + first_s + 1)))
        serve(client, None, camera)
    assert "give --by lines" in refusal(*export, "--camera", "door")
    with Daemon(tmp_path, "--redis", redis_url) as daemon:
        for by in ("lines", "zones"):
            result = streamseg("export", "--redis", redis_url, "--by", by)
            rows = rows_of(result.stdout)
            assert len(rows) == 2 * 3 * 2 and "camera hall" in result.stderr
            for camera in ("door", "till"):
                own = [row for row in rows if row["camera"] == camera]
                assert_adds_up(own, records(client, camera, "events"), by)
            asked = f"/api/v1/history?format=csv&camera=door&camera=till&by={by}"
            assert daemon.wait_until_ready().get(asked)[1].lstrip("\ufeff") == result.stdout


def test_several_cameras_or_all_share_the_intervals(
    export, client, model, feed, redis_url, tmp_path
):
    send(client, "door", frame_entries(shifted(feed, MIDNIGHT + 2700)))
    serve(client, model, "door")
    send(client, "yard", [{"id": 1, "x": 1, "y": 1}])
    both = streamseg("export", "--camera", "door", *export[1:], "--camera", "door")
    rows = rows_of(both.stdout)
    counted = {(name,): len(records(client, name, "trips")) for name in ("door", "hall")}
    assert totals(rows, "camera") == counted and not both.stderr
    assert len({(row["camera"], row["start"]) for row in rows}) == 2 * 4

    every = streamseg("export", "--redis", redis_url)
    assert every.stdout == both.stdout and "camera yard has no model yet" in every.stderr
    with Daemon(tmp_path, "--redis", redis_url) as daemon:
        asked = "/api/v1/history?format=csv&camera=door&camera="
        assert daemon.wait_until_ready().get(asked + "hall")[1].lstrip("\ufeff") == both.stdout
        assert daemon.get(asked + "shed")[0] == 404


def test_with_no_cameras_there_is_nothing_to_export(redis_url, client):
    assert "no cameras" in refusal("export", "--redis", redis_url)
    set_places(client, CameraKeys("door"), DRAWN)
    for by in ("gates", "lines"):
        assert "camera door has" in refusal("export", "--redis", redis_url, "--by", by)


@pytest.mark.parametrize("owned", [False, True])
def test_unread_input_is_named(export, client, owned):
    send(client, "hall", [{"id": 1, "x": 1, "y": 1}] * 3)
    if owned:
        client.set(CameraKeys("hall").lease, "a worker that is stuck")
    assert "camera hall: 3 entries are not counted yet" in streamseg(*export).stderr


def test_a_live_camera_that_keeps_up_has_no_unread_input(client, monkeypatch):
    keys, entry = CameraKeys("hall"), {"id": 1, "x": 1, "y": 1}
    client.set(keys.lease, "a worker")
    send(client, "hall", [entry] * 3)

    def read_one_as_two_come(_):
        client.hincrby(keys.state, "position")
        send(client, "hall", [entry] * 2)

    monkeypatch.setattr(unread, "time", SimpleNamespace(sleep=read_one_as_two_come, monotonic=int))
    assert unread.unread_entries(client, ["hall"]) == {}


def test_replaying_what_is_counted_warns_and_the_next_clip_does_not(export, feed, tmp_path):
    def warning(first_s):
        write_points(shifted(feed, first_s), path := tmp_path / "clip.csv")
        return streamseg("replay", path, "--speed", "max", *export[1:]).stderr

    assert "has counts already from 2025-06-16 00:30:0" in warning(MIDNIGHT + 1800)
    for first_s in (MIDNIGHT + feed.t[-1] - feed.t[0] + 0.01, MIDNIGHT + 900, 0):
        assert "warning" not in warning(first_s)


def test_the_api_serves_the_same(export, redis_url, tmp_path):
    asked = "/api/v1/history?camera=hall&every=30m&by=route&from=2025-06-16T02:00+02:00"
    text = streamseg(*export, "--every", "30m", "--by", "route", "--from", "2025-06-16").stdout
    with Daemon(tmp_path, "--redis", redis_url) as daemon:
        status, body = daemon.wait_until_ready().get(asked + "&format=csv")
        assert (status, body.lstrip("\N{BYTE ORDER MARK}")) == (200, text)
        document = json.loads(daemon.get(asked)[1])
        rows = document.pop("rows")
        assert document == {"camera": "hall", "unread_entries": 0}
        assert [(r["start"], r["trips"]) for r in rows] == [
            (r["start"], int(r["trips"])) for r in rows_of(text)
        ]
        for path in (asked, "/api/v1/day?camera=hall&date=2025-06-16"):
            assert daemon.get(f"{path}&timezone=localtime")[0] == 200
        for mistake in ("every=7m", "timezone=../x", "format=pdf", "to=2099-01-01", "form=csv"):
            assert daemon.get(f"{asked}&{mistake}")[0] == 400
        assert daemon.get("/api/v1/history?camera=yard")[0] == 404


def replayed(redis_url, client, model, name, *options):
    path = need_shared(f"cases/time/{name}.csv")
    streamseg("replay", path, "--camera", "road", "--speed", "max", "--redis", redis_url, *options)
    serve(client, model, "road")
    export = "export", "--camera", "road", "--redis", redis_url, "--every", "1h"
    return rows_of(streamseg(*export, *options).stdout)


@pytest.fixture(scope="module")
def crossroads(tmp_path_factory):
    path = tmp_path_factory.mktemp("crossroads") / "model.json"
    streamseg("train", need_shared("cases/crossroads/train.csv.gz"), "-o", path)
    return load_model(path)


def test_an_outage_is_not_zero_traffic(redis_url, client, crossroads):
    rows = replayed(redis_url, client, crossroads, "outage")
    found = [
        (datetime.fromisoformat(r["start"]).hour, r["trips"], r["coverage"] != "0.0") for r in rows
    ]
    assert found == [
        (hour, "6", True) if hour not in (1, 2) else (hour, "", False)
        for hour in (23, 0, 1, 2, 3, 4)
    ]


def test_the_hour_that_comes_twice_has_two_rows(redis_url, client, crossroads):
    rows = replayed(redis_url, client, crossroads, "dst-local-times", "--timezone", "Europe/Berlin")
    starts = "01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"
    assert [(row["start"][11:], row["trips"]) for row in rows] == [(start, "6") for start in starts]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_a_camera_with_no_history_yet_has_only_a_heading(redis_url, client, model, tmp_path, form):
    serve(client, model)
    streamseg(
        "export", "--camera", "hall", "--redis", redis_url, "-o", path := tmp_path / f"a.{form}"
    )
    if form == "xlsx":
        assert [len(row) for row in openpyxl.load_workbook(path).active.values] == [8]
    else:
        assert getattr(pl, f"read_{form}")(path).shape == (0, 8)


# Vancouver has stayed at UTC-7 since 2026, and older rules put its winter at UTC-8.
WINTER = "--from", "2026-12-01", "--to", "2026-12-02", "--every", "1d"


@pytest.mark.parametrize("zone", ["America/Vancouver", "localtime"])
def test_intervals_are_cut_and_labelled_by_the_newest_rules(export, tmp_path, zone):
    env = os.environ | {"TZ": "America/Vancouver"}
    (row,) = rows_of(streamseg(*export, *WINTER, "--timezone", zone, env=env).stdout)
    assert (row["start"], row["end"]) == ("2026-12-01T00:00:00-07:00", "2026-12-02T00:00:00-07:00")
    streamseg(*export, *WINTER, "--timezone", zone, "-o", tmp_path / "a.parquet", env=env)
    start = pl.read_parquet(tmp_path / "a.parquet")["start"]
    assert start.dt.epoch("s").item() == datetime.fromisoformat(row["start"]).timestamp()
    assert start.dtype.time_zone == "America/Vancouver"


def test_zones_that_cannot_be_used_are_named(export, tmp_path):
    nameless = os.environ | {"TZ": "ODD-3:17"}
    assert "no clear name" in refusal(*export, "--timezone", "localtime", env=nameless)
    assert "no time zone" in refusal(*export, "--timezone", "tzdata.zi")
    assert "Parquet" in refusal(*export, "--timezone", "Factory", "-o", tmp_path / "a.parquet")


def test_too_many_rows_for_excel_are_refused_before_the_rest_is_read(export, client, tmp_path):
    keys, first_day = CameraKeys("hall"), MIDNIGHT // 86400 + 1
    cells = "".join(f";{n // 100}.{n % 100}.0.0=1" for n in range(3000))
    client.hset(keys.history, mapping={first_day * 96 + n: cells for n in range(4 * 96)})
    client.hset(keys.history, (first_day + 4) * 96, ";reading this would be an error")
    client.zadd(keys.history_days, dict.fromkeys(range(first_day, first_day + 5), 1))
    assert "over 1,048,575 rows" in refusal(*export, "-o", tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())
