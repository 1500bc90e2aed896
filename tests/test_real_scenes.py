"""The floors on accuracy, by the independent scorers."""

import csv
import json
import runpy

import pytest

from benchmarks import counting
from streamseg.files.read import read_tracks
from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg_trainer.evaluation import trip_scores
from streamseg_trainer.training import TrainOptions, train
from tests.support.commands import streamseg
from tests.support.needs import need_shared


@pytest.fixture(scope="module")
def scorer():
    return runpy.run_path(need_shared("bench/counts.py"))


def output_of(model, points):
    return segment_points(model, points, Options(windows_s=()))


@pytest.mark.parametrize(
    ("scene", "agents", "least_f1"),
    [("grand-central", None, 0.925), ("grand-central", 20, 0.925), ("edinburgh", None, 0.955)],
)
def test_boundaries(real_model, scene, agents, least_f1):
    path, scorer = (
        need_shared(f"data/{scene}/cases.csv"),
        runpy.run_path(need_shared("bench/score.py")),
    )
    segments = output_of(real_model(scene, agents), read_tracks([path]).points).segments
    found = scorer["score_segments"](scorer["read_cases"](path), segments)
    assert found["f1"] >= least_f1 and found["label_purity"] >= 0.85
    assert found["false_cut_rate"] <= 0.02 and found["positional_error"] <= 6.8


@pytest.mark.parametrize(("name", "least"), [("cross", 0.98), ("labomni", 0.92), ("vmt", 0.86)])
def test_routes(scorer, tmp_path, name, least):
    path, model = need_shared(f"data/routes/{name}.csv.gz"), tmp_path / "model.json"
    streamseg("train", path, "-o", model)
    trips = list(map(json.loads, streamseg("trips", model, path).stdout.splitlines()))
    found = scorer["score_routes"](scorer["read_tracks"](path), trips)
    assert found["counted_once_and_right"] >= least
    assert found["routes"] <= 1.3 * found["true_routes"]
    ours = (
        json.loads(streamseg("evaluate", model, path, "--json").stdout)["trips"]
        if name == "labomni"
        else found
    )
    assert ours == pytest.approx(found, abs=0.001)


def test_behind_bytetrack(scorer):
    data = need_shared("data")
    points, person, gates_of = counting.tracked_live(data)
    tracks = scorer["read_tracks"](data / "grand-central-tracked/live.csv.gz")
    for drawn, most_error in ((True, 0.075), (False, 0.15)):
        model = counting.tracked_model(data, drawn)
        trips = output_of(model, points).trips
        found = scorer["score_gates"](tracks, trips, gates_of, not drawn)
        assert found["table_error"] <= most_error and len(model.gates) <= 20
        assert abs(found["total_error"]) <= 0.04 and found["counted_once_and_right"] >= 0.9
        ours = trip_scores.score_table(points, person, gates_of, trips)._asdict()
        assert ours == pytest.approx(found, abs=0.002)
        booth = (890, 560)
        assert all(abs(gate.polygon.mean(axis=0) - booth).max() > 200 for gate in model.gates)

    right, stated = counting.forecasts_at_halfway(
        counting.tracked_model(data, True), points, person, gates_of
    )
    assert right.mean() >= 0.85
    assert stated.mean() == pytest.approx(right.mean(), abs=0.05)


def test_identity_behind_published_trackers(scorer):
    gains = []
    for path in sorted(need_shared("data/trackers").iterdir()):
        reading, tracks = read_tracks([path], extra="person"), scorer["read_tracks"](path)
        trips = output_of(train(reading.points, TrainOptions()), reading.points).trips
        found = scorer["identity"](tracks, trips)
        gains.append(found - scorer["identity"](tracks, []))
        person = [name or "" for name in reading.extra]
        assert trip_scores.identity(reading.points, person, trips) == pytest.approx(
            found, abs=0.002
        )
    assert min(gains) >= 0 and sum(gains) / len(gains) >= 0.04


def test_spoiling_a_fifth_of_the_tracks_hardly_moves_the_count(real_model):
    model, points = (
        real_model("edinburgh"),
        read_tracks([need_shared("data/edinburgh/live.csv")]).points,
    )
    clean = len(output_of(model, points).trips)
    for feed in counting.spoiled(points).values():
        assert len(output_of(model, feed).trips) == pytest.approx(clean, rel=0.03)


def test_the_crossroads(tmp_path):
    folder, model, table = (
        need_shared("cases/crossroads"),
        tmp_path / "model.json",
        tmp_path / "trips.csv",
    )
    streamseg("train", folder / "train.csv.gz", "--gates", folder / "gates.json", "-o", model)
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        streamseg("trips", model, folder / f"{name}.csv", "-o", table)
        trips = list(csv.DictReader(table.read_text().splitlines()))
        assert sorted([trip["origin"], trip["destination"]] for trip in trips) == expected, name
        for trip in trips:
            route = f"{trip['origin']} to {trip['destination']}"
            assert trip["label"] == ("unknown" if route == "bottom to right" else route), name
            assert trip["class"] == ("car" if name == "class-flicker" else ""), name


def test_the_end_of_a_track_that_turns_back_has_its_class(tmp_path):
    cases, model = need_shared("cases"), tmp_path / "model.json"
    streamseg(
        "train",
        cases / "doorway/train.csv.gz",
        "--gates",
        cases / "doorway/gates.json",
        "-o",
        model,
    )
    trips = streamseg("trips", model, cases / "class-lost.csv").stdout.splitlines()
    assert [json.loads(trip)["class"] for trip in trips] == ["person"]
