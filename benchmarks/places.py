"""The tables on lines and zones, and on the made-up cases. See docs/accuracy.md."""

import json
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.event_scores import Event, events_along, score_lines, score_zones
from streamseg.files.options import ReadOptions
from streamseg.files.places_file import read_places
from streamseg.files.read import read_tracks
from streamseg.inference.offline import count_points, segment_points
from streamseg.model.places import Places
from streamseg.tracks.points import Points
from streamseg.tracks.records import Trip
from streamseg_trainer.training import TrainOptions, train
from streamseg_trainer.trips.gate_file import polygons_of, read_drawn

Row = dict[str, object]

RAW, MARGINED, OURS = METHODS = ("raw ids", "raw ids with a margin", "streamseg")


class Counted(NamedTuple):
    true: list[Event]
    by_method: dict[str, list[Event]]


class Case(NamedTuple):
    name: str
    crossings: dict[str, int]  # the true ones, by direction
    counted: dict[str, dict[str, int]]  # by method, and then by direction
    trips: dict[str, int]  # the true ones, by "origin>destination"
    found: dict[str, int]  # those that name both gates
    guessed: int  # other trips, which name a gate that was only inferred

    @property
    def has_exact_trips(self) -> bool:
        return self.found == self.trips and not self.guessed


def recordings(data: Path) -> Iterator[Row]:
    """Behind real detectors: wrong crossings, and in brackets those unmatched in time"""
    totals = {method: Counter[str]() for method in METHODS}
    for folder in sorted((data / "recordings").iterdir()):
        true, by_method = counted(folder)
        scores = {method: score_lines(found, true)._asdict() for method, found in by_method.items()}
        yield _recording_row(folder.name, scores)
        for method, own in scores.items():
            totals[method].update(own)
    yield _recording_row("all", totals)


def concourse(data: Path) -> Iterator[Row]:
    """Lines and zones in a crowd: Grand Central's paths through ByteTrack, as bare points"""
    true, by_method = counted(data / "grand-central-tracked", "live", "live-truth")
    for method, found in by_method.items():
        lines, zones = score_lines(found, true), score_zones(found, true)
        yield {
            "method": method,
            f"wrong, of {lines.true:,} crossings": f"{lines.wrong / lines.true:.1%}",
            "unmatched in time": lines.unmatched,
        } | {name: f"{error:.1%}" for name, error in zones._asdict().items()}


def cases(data: Path) -> Iterator[Row]:
    """Made-up cases: crossings in and out with no model, and trips with one"""
    every = judged_cases(data.parent / "cases")
    for case in every:
        counts = {"true": case.crossings} | case.counted
        trips = f"{sum(case.found.values())} for {sum(case.trips.values())}"
        yield (
            {"case": case.name}
            | {key: f"{each.get('in', 0)}, {each.get('out', 0)}" for key, each in counts.items()}
            | {"trips": "exact" if case.has_exact_trips else f"wrong: {trips}"}
        )
    yield (
        {"case": "exact", "true": len(every)}
        | {key: sum(case.counted[key] == case.crossings for case in every) for key in METHODS}
        | {"trips": sum(case.has_exact_trips for case in every)}
    )


PARTS = {part.__name__: part for part in (recordings, concourse, cases)}


@cache
def counted(folder: Path, tracks: str = "tracks", truth: str = "truth") -> Counted:
    places = read_places(folder / "places.json")
    people = read_tracks([folder / f"{truth}.csv.gz"], ReadOptions(columns="id=person")).points
    points = read_tracks([folder / f"{tracks}.csv.gz"]).points
    return Counted(events_along(people, places), _by_method(points, places))


@cache
def judged_cases(cases_folder: Path) -> list[Case]:
    every = []
    for folder in (cases_folder / "doorway", cases_folder / "road"):
        places = read_places(folder / "places.json")
        gates = polygons_of(read_drawn(folder / "gates.json"))
        model = train(read_tracks([folder / "train.csv.gz"]).points, TrainOptions(), gates=gates)
        for name, expected in json.loads((folder / "expected.json").read_text()).items():
            points = read_tracks([folder / f"{name}.csv.gz"]).points
            ways = {
                method: Counter(event["direction"] for event in events)
                for method, events in _by_method(points, places).items()
            }
            trips = _whole_and_guessed(segment_points(model, points).trips)
            every.append(Case(name, expected["crossings"], ways, expected["trips"], *trips))
    return every


def _by_method(points: Points, places: Places) -> dict[str, list[Event]]:
    return {
        RAW: events_along(points, places, margin=0),
        MARGINED: events_along(points, places),
        OURS: count_points(places, points).events,
    }


def _whole_and_guessed(trips: list[Trip]) -> tuple[Counter[str], int]:
    whole, guessed = Counter[str](), 0
    for trip in trips:
        if trip["origin"] and trip["destination"]:
            whole[f"{trip['origin']}>{trip['destination']}"] += 1
        elif trip["origin"] or trip["destination"]:
            guessed += not (trip["origin_seen"] or trip["destination_seen"])
    return whole, guessed


def _recording_row(name: str, scores: dict[str, dict[str, int]]) -> Row:
    cells = {method: f"{own['wrong']} ({own['unmatched']})" for method, own in scores.items()}
    return {"recording": name, "true crossings": scores[OURS]["true"]} | cells
