"""The floors on accuracy, by the independent scorers."""

import csv
import json
import runpy
from collections import Counter

import pytest

from benchmarks import counting, event_scores, places
from streamseg.files.places_file import places_of
from streamseg.files.read import read_tracks
from streamseg.inference.offline import count_points, segment_points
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


@pytest.fixture(scope="module")
def event_scorer():
    return runpy.run_path(need_shared("bench/places.py"))


def scores_of(scorer, folder, tracks="tracks", truth="truth"):
    """Our events by the independent scorer, with which the accuracy tables must agree."""
    drawn = json.loads((folder / "places.json").read_text())
    true = scorer["events_of"](scorer["read_paths"](folder / f"{truth}.csv.gz", "person"), drawn)
    raw = scorer["read_paths"](folder / f"{tracks}.csv.gz", "id")
    our_true, by_method = places.counted(folder, tracks, truth)
    for method, events in (
        (places.RAW, scorer["events_of"](raw, drawn, 0)),
        (places.OURS, by_method[places.OURS]),
    ):
        found = scorer["score"](events, true)
        ours = event_scores.score_lines(by_method[method], our_true)._asdict()
        if "visits_error" in found:
            zones = event_scores.score_zones(by_method[method], our_true)._asdict()
            ours |= {f"{name}_error": error for name, error in zones.items()}
        assert ours == pytest.approx({key: found[key] for key in ours}, rel=0.005, abs=0.003)
    return found


def test_crossings_behind_real_detectors(event_scorer):
    total = Counter()
    for folder in need_shared("data/recordings").iterdir():
        total.update(scores_of(event_scorer, folder))
    assert total["true"] == 220
    assert total["wrong"] <= 28 and total["unmatched"] <= 33


def test_lines_and_zones_behind_bytetrack(event_scorer):
    found = scores_of(event_scorer, need_shared("data/grand-central-tracked"), "live", "live-truth")
    assert found["wrong"] <= 0.03 * found["true"] and found["unmatched"] <= 400
    assert found["visits_error"] <= 0.045 and found["dwell_error"] <= 0.03
    assert found["occupancy_error"] <= 0.07


def test_the_crossings_of_the_doorway_and_the_road():
    cases = places.judged_cases(need_shared("cases"))
    wrong = [case.name for case in cases if case.counted[places.OURS] != case.crossings]
    assert len(cases) == 20 and len(wrong) <= 2, wrong


def test_the_trips_of_the_doorway_and_the_road():
    cases = places.judged_cases(need_shared("cases"))
    wrong = [case.name for case in cases if not case.has_exact_trips]
    assert len(wrong) <= 3, wrong
    assert not {"window-shoppers", "passers-by", "sliding-door", "reflections"} & set(wrong)


@pytest.mark.parametrize("size", [None, (1280, 720)])
def test_the_crossroads_is_counted_between_drawn_gates_with_no_model(size):
    folder = need_shared("cases/crossroads")
    drawn = places_of({"size": size, "gates": json.loads((folder / "gates.json").read_text())})
    trips = count_points(drawn, read_tracks([folder / "train.csv.gz"]).points).trips
    counted = Counter(f"{trip['origin']}>{trip['destination']}" for trip in trips)
    true = Counter(60 * ["left>right", "bottom>top", "right>left", "left>bottom", "left>top"])
    assert (counted - true).total() + (true - counted).total() <= 0.01 * true.total()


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
