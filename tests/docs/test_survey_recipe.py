import json
from dataclasses import replace
from datetime import datetime
from zipfile import ZipFile

import numpy as np
import pytest
from openpyxl import load_workbook

from streamseg.files.places_file import read_places
from streamseg.files.read import read_tracks
from streamseg.files.write import write_points
from streamseg.streams.server.keys import CameraKeys
from streamseg.streams.store.places import set_places
from streamseg.tracks.points import Points
from tests.docs.reading import Reader, as_installed, blocks_of, shell
from tests.support.commands import refusal, streamseg
from tests.support.history import MIDNIGHT, arrive, serve, shifted
from tests.support.needs import ROOT
from tests.support.servers import wait_for
from tests.support.surveys import count_columns, facts_of, rows_of

ARMS = {"north": (640, 10), "east": (1270, 360), "south": (640, 710), "west": (10, 360)}
GATES = {
    "north": [540, 0, 740, 110],
    "east": [1150, 260, 1280, 460],
    "south": [540, 610, 740, 720],
    "west": [0, 260, 130, 460],
}
GROUND = "x,y,x_m,y_m\n540,260,0,0\n740,260,14,0\n740,460,14,14\n540,460,0,14\n"
TRAFFIC = [  # with the speed in km/h
    ("west", "east", "car", 36),
    ("west", "east", "bus", 27),
    ("north", "west", "truck", 27),
    ("east", "south", "car", 36),
    ("south", "north", "car", 45),
]
EACH, METRES_A_PIXEL = 24, 0.07


def junction():
    """An hour of it, from 06:00 UTC."""
    rows, noise = [], np.random.default_rng(0)
    for number, (origin, destination, kind, km_h) in enumerate(TRAFFIC * EACH):
        corners = np.array([ARMS[origin], (640, 360), ARMS[destination]]) + noise.normal(0, 3, 2)
        metres = METRES_A_PIXEL * np.cumsum([0, *np.hypot(*np.diff(corners, axis=0).T)])
        t = np.arange(0, metres[-1] / (km_h / 3.6), 0.25)
        x, y = (np.interp(t * km_h / 3.6, metres, axis) for axis in corners.T)
        start_s = MIDNIGHT + 6 * 3600 + 30 * number
        rows += [(number, start_s + s, *xy, kind) for s, *xy in zip(t, x, y, strict=True)]
    return Points.from_arrays(*zip(*rows, strict=True))


@pytest.mark.usefixtures("model")  # training it compiles the kernels
def test_the_recipe(tmp_path, monkeypatch):
    blocks = blocks_of("survey.md")
    (tmp_path / "junction.json").write_text(dict(blocks)["json"])
    (tmp_path / "ground.csv").write_text(dict(blocks)["csv"])
    *steps, export = (block for block in blocks if block[0] == "sh")

    def facts(name):
        return facts_of(load_workbook(tmp_path / f"{name}.xlsx")["Summary"])

    with Reader(as_installed(tmp_path, monkeypatch)) as reader:
        reader.follow(steps)
        vehicles = len(read_tracks([tmp_path / "road/junction.csv"]).points.ids)

        def has_counted_all():
            shell(export[1], tmp_path, check=False)
            return (tmp_path / "monday.xlsx").exists() and facts("monday")["Trips"] == vehicles

        wait_for(has_counted_all, 200)
    assert facts("survey")["Trips"] == facts("speeds")["Trips"] == vehicles
    said = f"has {vehicles} trips, of which {facts('survey')['Peak hour trips']} are"
    assert said in (ROOT / "docs/survey.md").read_text()


def test_gates_that_miss_the_tracks_draw_a_warning(tmp_path):
    write_points(junction(), tmp_path / "tracks.csv")
    corners = {"a": [0, 0, 50, 50], "b": [1230, 670, 1280, 720]}
    for gates, is_warned in (corners, True), (GATES, False):
        (tmp_path / "gates.json").write_text(json.dumps({"size": [1280, 720], "gates": gates}))
        said = streamseg("count", "gates.json", "tracks.csv", "--by", "gates", cwd=tmp_path).stderr
        assert ("120 of 120 trips began and ended at no gate" in said) == is_warned


def test_known_traffic_is_surveyed_alike_from_a_file_and_live(client, redis_url, tmp_path):
    (tmp_path / "junction.json").write_text(json.dumps({"size": [1280, 720], "gates": GATES}))
    (tmp_path / "ground.csv").write_text(GROUND)
    write_points(points := junction(), tmp_path / "tracks.csv")
    count = "count", "junction.json", "tracks.csv", "--survey"
    streamseg(*count, "--group", "heavy=bus,truck", "-o", "survey.xlsx", cwd=tmp_path)
    streamseg(*count, "--ground", "ground.csv", "--every", "5m", "-o", "speeds.xlsx", cwd=tmp_path)
    set_places(client, CameraKeys("junction"), read_places(tmp_path / "junction.json", None, []))
    arrive(client, "junction", points, points.t[0])
    serve(client, None, "junction")
    day = "--from", "2025-06-16", "--to", "2025-06-17", "--timezone", "Europe/Berlin"
    export = "export", "--survey", "--ground", "ground.csv", *day, "-o", "monday.xlsx"
    streamseg(*export, "--redis", redis_url, cwd=tmp_path)

    books = [load_workbook(tmp_path / f"{name}.xlsx") for name in ("survey", "speeds", "monday")]
    plain, recorded, live = books
    columns = count_columns(plain["Counts"])
    assert columns["west", "east", "heavy"] == columns["west", "east", "car"] == [6] * 4 + [EACH]
    assert columns["north", "east", "Total"] == [0] * 5
    assert "Speeds" not in plain.sheetnames
    assert "xl/media/image1.png" in ZipFile(tmp_path / "survey.xlsx").namelist()
    for book, hour in zip(books, (6, 6, 8), strict=True):
        facts = facts_of(book["Summary"])
        assert facts["Peak hour starts"] == datetime(2025, 6, 16, hour)
        assert (facts["Trips"], facts["Peak hour factor"]) == (EACH * len(TRAFFIC), 1)
    assert count_columns(live["Counts"])["All", "All", "Total"][31:33] == [None, 30]
    speeds = {row[:3]: row[3:] for row in rows_of(recorded["Speeds"])}
    for *key, km_h in TRAFFIC:
        assert speeds[tuple(key)] == pytest.approx((EACH, km_h, km_h, km_h), rel=0.04)
    assert rows_of(live["Speeds"]) == rows_of(recorded["Speeds"])


def test_a_models_ground_gives_speeds_too(client, redis_url, model, feed, tmp_path):
    arrive(client, "hall", shifted(feed, MIDNIGHT), MIDNIGHT + feed.t[0])
    serve(client, replace(model, ground=np.diag([1 / 32, 1 / 32, 1])))
    streamseg("export", "--survey", "-o", tmp_path / "hall.xlsx", "--redis", redis_url)
    book = load_workbook(tmp_path / "hall.xlsx")
    *_, trips, _, median, _ = rows_of(book["Speeds"])[1]
    assert trips == facts_of(book["Summary"])["Trips"]
    assert median == pytest.approx(3.6 * 42 / 32, rel=0.1)  # they walk 42 pixels a second


def test_options_that_do_not_go_together_are_named(client, redis_url, tmp_path):
    for words, options in {
        "-o FILE.xlsx": ("--survey", "-o", "survey.csv"),
        "leave out --by lines": ("--survey", "--by", "lines", "-o", "survey.xlsx"),
        "add --survey": ("--group", "heavy=bus"),
        "leave out --quality": ("--survey", "--quality", "-o", "survey.xlsx"),
        "at its doors": ("--space", "shop", "--survey"),
        "no space": ("--space", "shop"),
    }.items():
        assert words in refusal("export", *options, "--redis", redis_url, cwd=tmp_path)
