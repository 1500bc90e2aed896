"""The tables on counting people, from the data sets in one folder. See docs/accuracy.md."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from streamseg.files.read import read_tracks
from streamseg.inference.engine import Engine
from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.types import Model
from streamseg.tracks.points import Points
from streamseg.tracks.records import Trip
from streamseg.tracks.schemas import as_dicts
from streamseg_trainer.evaluation.trip_scores import Pair, identity, score_routes, score_table
from streamseg_trainer.simulation.junction import simulate_junction
from streamseg_trainer.simulation.tracker import Faults, tracked
from streamseg_trainer.training import TrainOptions, train
from streamseg_trainer.trips.gate_file import polygons_of, read_drawn

Row = dict[str, object]

_PROBABILITY_EDGES = (0.0, 0.6, 0.8, 0.9, 1.0)


def tracker(data: Path) -> Iterator[Row]:
    """Behind a tracker: Grand Central's paths through a simulated detector and ByteTrack"""
    points, person, gates_of = tracked_live(data)
    drawn, learned = tracked_model(data, drawn=True), tracked_model(data, drawn=False)
    swapped = tracked(points, Faults(0, 0, 0, swapping=0.15))
    for method, feed, who, trips in (
        (
            "the usual method: raw ids between drawn gates",
            points,
            person,
            _between_gates(drawn, points),
        ),
        ("streamseg, drawn gates", points, person, _trips(drawn, points)),
        (
            f"streamseg, {len(learned.gate_names)} learned gates",
            points,
            person,
            _trips(learned, points),
        ),
        (
            "with more swaps: the usual method",
            swapped.points,
            [person[k] for k in swapped.source],
            _between_gates(drawn, swapped.points),
        ),
        (
            "with more swaps: streamseg, drawn gates",
            swapped.points,
            [person[k] for k in swapped.source],
            _trips(drawn, swapped.points),
        ),
    ):
        scores = score_table(feed, who, gates_of, trips)
        yield {
            "method": method,
            "total": f"{scores.total_error:+.1%}",
            "table's error": f"{scores.table_error:.1%}",
            "counted once and right": f"{scores.counted_once_and_right:.3f}",
        }


def forecast(data: Path) -> Iterator[Row]:
    """The forecast of a destination, when the person has walked half of their way"""
    right, stated = forecasts_at_halfway(tracked_model(data, drawn=True), *tracked_live(data))
    bins = np.searchsorted(_PROBABILITY_EDGES, stated).clip(1)
    groups = {
        f"{_PROBABILITY_EDGES[k - 1]} to {_PROBABILITY_EDGES[k]}": bins == k
        for k in np.unique(bins)
    }
    for name, chosen in (groups | {"all": bins > 0}).items():
        yield {
            "probability": name,
            "people": chosen.sum(),
            "mean probability": f"{stated[chosen].mean():.2f}",
            "right": f"{right[chosen].mean():.1%}",
        }


def forecasts_at_halfway(
    model: Model, points: Points, person: list[str], gates_of: dict[str, Pair]
) -> tuple[np.ndarray, np.ndarray]:
    who, xy, due = np.array(person), np.column_stack([points.x, points.y]), {}
    order = np.argsort(who, kind="stable")
    for rows in np.split(order, np.flatnonzero(who[order][1:] != who[order][:-1]) + 1):
        if who[rows[0]] in gates_of:
            walked = np.cumsum(np.hypot(*np.diff(xy[rows], axis=0, prepend=xy[rows[:1]]).T))
            row = rows[np.searchsorted(walked, walked[-1] / 2)]
            due.setdefault(points.t[row], []).append(row)
    engine, start, right, stated = Engine(model, Options(windows_s=())), 0, [], []
    for t in sorted(due):
        stop = np.searchsorted(points.t, t, "right")
        engine.push(points.take(slice(start, stop)))
        live, start = {each["track"]: each for each in as_dicts(engine.live())}, stop
        for row in due[t]:
            seen = live.get(points.ids[points.track[row]], {})
            right.append(seen.get("destination") == gates_of[who[row]][1])
            stated.append(seen.get("probability") or 0.0)
    return np.array(right), np.array(stated)


def routes(data: Path) -> Iterator[Row]:
    """Routes, trained and scored on the same tracks"""
    junction = simulate_junction(1500)
    sets = {
        path.name.split(".")[0]: _read(path, "route")
        for path in sorted((data / "routes").iterdir())
    }
    for name, (points, truth) in (sets | {"simulated junction": junction[:2]}).items():
        route_of = {
            points.ids[k]: route for k, route in zip(points.track, truth, strict=True) if route
        }
        scores = score_routes(points, route_of, _trips(train(points, TrainOptions()), points))
        yield {
            "set": name,
            "true routes": scores.true_routes,
            "routes found": scores.routes,
            "counted once and right": f"{scores.counted_once_and_right:.3f}",
            "NMI": f"{scores.nmi:.3f}",
        }


def identities(data: Path) -> Iterator[Row]:
    """Identity behind published trackers, each trained on itself"""
    for path in sorted((data / "trackers").iterdir()):
        points, person = _read(path, "person")
        trips = _trips(train(points, TrainOptions()), points)
        yield {
            "tracker's output": path.name.split(".")[0],
            "raw ids": f"{identity(points, person, []):.3f}",
            "trips": f"{identity(points, person, trips):.3f}",
        }


def faults(data: Path) -> Iterator[Row]:
    """The change in the number of trips when a fifth of the tracks are spoiled"""
    for scene in ("grand-central", "edinburgh"):
        model = train(read_tracks([data / scene / "train.csv"]).points, TrainOptions())
        points = read_tracks([data / scene / "live.csv"]).points
        clean = len(_trips(model, points))
        changes = {
            name: len(_trips(model, feed)) / clean - 1 for name, feed in spoiled(points).items()
        }
        yield {"scene": scene, "trips": clean} | {name: f"{c:+.1%}" for name, c in changes.items()}


def spoiled(points: Points) -> dict[str, Points]:
    random, count = np.random.default_rng(0), len(points.ids)
    middle = np.bincount(points.track, points.t, count) / np.bincount(
        points.track, minlength=count
    ).clip(1)
    later = (random.random(count) < 0.2)[points.track] & (points.t > middle[points.track])
    return {
        "broken": tracked(points, Faults(0.2, 0, 0, 0)).points,
        "doubled": tracked(points, Faults(0, 0.2, 0, 0)).points,
        **{
            f"unseen for {s} s": replace(points, t=points.t + s * later).in_time_order()
            for s in (7, 20)
        },
    }


PARTS = {part.__name__: part for part in (tracker, forecast, routes, identities, faults)}


def _read(path: Path, column: str) -> tuple[Points, list[str]]:
    reading = read_tracks([path], extra=column)
    return reading.points, [value or "" for value in reading.extra]


def _trips(model: Model, points: Points) -> list[Trip]:
    return segment_points(model, points, Options(windows_s=())).trips


@cache
def tracked_model(data: Path, drawn: bool) -> Model:
    gates = polygons_of(read_drawn(data / "grand-central" / "gates.json")) if drawn else None
    points = read_tracks([data / "grand-central-tracked" / "train.csv.gz"]).points
    return train(points, TrainOptions(), gates=gates)


def tracked_live(data: Path) -> tuple[Points, list[str], dict[str, Pair]]:
    folder = data / "grand-central-tracked"
    with (folder / "live-people.csv").open() as file:
        ends = {row["person"]: (row["origin"], row["destination"]) for row in csv.DictReader(file)}
    gates_of = {who: pair for who, pair in ends.items() if all(pair) and pair[0] != pair[1]}
    return *_read(folder / "live.csv.gz", "person"), gates_of


def _between_gates(model: Model, points: Points) -> list[dict[str, object]]:
    """A trip for each id, from the box that holds its first point to that of its last."""

    def gate_of(row: int) -> str | None:
        xy = points.x[row], points.y[row]
        holding = (
            g
            for g in model.gates
            if (g.polygon.min(0) <= xy).all() and (xy <= g.polygon.max(0)).all()
        )
        return next((gate.name for gate in holding), None)

    tracks, firsts = np.unique(points.track, return_index=True)
    lasts = len(points) - 1 - np.unique(points.track[::-1], return_index=True)[1]
    return [
        {
            "parts": [
                {"track": points.ids[track], "t_start": points.t[first], "t_end": points.t[last]}
            ],
            "origin": gate_of(first),
            "destination": gate_of(last),
        }
        for track, first, last in zip(tracks, firsts, lasts, strict=True)
    ]
