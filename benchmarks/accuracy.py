"""Print the tables of docs/accuracy.md as Markdown.

    python -m benchmarks.accuracy [--part NAME]... [FOLDER[:AGENTS]]...

The tables on counting come first, from the data sets under --data. For those on boundaries, a
folder holds train.csv, cases.csv with a `route` column and, for `unknown`, gates.json.
Models learn from train.csv alone. RDP gets the epsilon with the best F1 on the very cases scored.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import counting, places
from benchmarks.scenes import Scene, moved, rounded, without_main_routes
from streamseg.errors import StreamsegError
from streamseg.inference.offline import segment_points
from streamseg.inference.options import Options
from streamseg.model.types import Model
from streamseg.tracks.records import UNKNOWN, Segment
from streamseg_trainer.evaluation.cases import Cases
from streamseg_trainer.evaluation.measures import MEASURES, spell
from streamseg_trainer.evaluation.membership import segment_of_row
from streamseg_trainer.evaluation.rdp import choose_epsilons, rdp_cuts
from streamseg_trainer.evaluation.scores import Scores, rightly_labelled, score_cuts, score_segments
from streamseg_trainer.training import TrainOptions, train

SCENES = ("../shared/data/grand-central", "../shared/data/edinburgh")
METHODS = {"MDA+HMM": "mda", "iMDA+HMM": "paper", "default": "default"}
METHOD_AGENTS = (8, 10, 12, 20)
FIXED_AGENTS = (8, 12, 20, 32)
LAGS = (2, 4, 8, 16, 32)
SEEDS = range(5)
TURNS_S = (0, 2, 4, 8)
PAIRS_REMOVED = (1, 3)
CONFIDENCE_EDGES = (0, 0.5, 0.7, 0.9, 0.97, 1)

COUNTING = places.PARTS | counting.PARTS

Row = dict[str, object]


class Bench:
    """One scene, whose models are each trained once."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._models: dict[TrainOptions, Model] = {}

    def model(self, **changes: Any) -> Model:
        options = replace(TrainOptions(agents=self.scene.agents), **changes)
        if options not in self._models:
            print(f"training {self.scene.name}: {options}", file=sys.stderr)
            self._models[options] = train(self.scene.training, options)
        return self._models[options]

    def measures(self, **changes: Any) -> Row:
        return _columns(_score(self.model(**changes), self.scene.cases))


def methods(bench: Bench) -> Iterator[Row]:
    """The methods side by side"""
    for name, method in METHODS.items():
        for count in METHOD_AGENTS:
            yield {"method": name, "agents": count} | bench.measures(method=method, agents=count)
    yield {"method": "RDP", "agents": ""} | _columns(_score_rdp(bench.scene.cases))


def ablations(bench: Bench) -> Iterator[Row]:
    """The paper's method without one of its terms"""
    yield {"method": "iMDA+HMM"} | bench.measures(method="paper")
    yield {"method": "without Poisson terms"} | bench.measures(method="paper", poisson=False)
    yield {"method": "without belief terms"} | bench.measures(method="paper", beliefs=False)


def lag(bench: Bench) -> Iterator[Row]:
    """Accuracy against lag"""
    model = bench.model()
    for steps in LAGS:
        scores = _score(model, bench.scene.cases, lag_steps=steps)
        yield {"lag, steps": steps, "lag, s": f"{steps * model.step_s:.1f}"} | _columns(scores)


def seeds(bench: Bench) -> Iterator[Row]:
    """Seeds"""
    for seed in SEEDS:
        yield {"seed": seed} | bench.measures(seed=seed)


def agents(bench: Bench) -> Iterator[Row]:
    """The number of agents, chosen and fixed"""
    yield {"agents": f"auto: {len(bench.model(agents=None).agents)}"} | bench.measures(agents=None)
    for count in FIXED_AGENTS:
        yield {"agents": count} | bench.measures(agents=count)


def units(bench: Bench) -> Iterator[Row]:
    """Other coordinates"""
    scene = bench.scene
    yield {"coordinates": "as given"} | bench.measures()
    for name, change in {"scaled by 0.001": (0.001, 0), "shifted by a million": (1, 1e6)}.items():
        cases = replace(scene.cases, points=moved(scene.cases.points, *change))
        other = scene._replace(training=moved(scene.training, *change), cases=cases)
        yield {"coordinates": name} | Bench(other).measures()


def corners(bench: Bench) -> Iterator[Row]:
    """Corners rounded off"""
    for turn_s in TURNS_S:
        cases = rounded(bench.scene.cases, turn_s)
        ours = _columns(_score(bench.model(), cases))
        yield {"turn lasts, s": turn_s} | ours | {"RDP's F1": f"{_score_rdp(cases).f1:.3f}"}


def unknown(bench: Bench) -> Iterator[Row]:
    """Main routes removed from training, scored on the cases that use them"""
    scene = bench.scene
    for pairs in PAIRS_REMOVED if scene.gates else ():
        training, routes = without_main_routes(scene, pairs)
        affected = scene.cases.case_of_row[np.isin(scene.cases.truth, routes)]
        cases = scene.cases.select(np.isin(np.arange(len(scene.cases)), affected))
        segments = _segment(Bench(scene._replace(training=training)).model(), cases)
        ours, theirs = score_segments(cases, segments).f1, _score_rdp(cases).f1
        yield {
            "pairs of gates removed": pairs,
            "training points removed": f"{1 - len(training) / len(scene.training):.0%}",
            "cases": len(cases),
            "their points unknown": _unknown_share(cases, segments, routes),
            "with none removed": _unknown_share(cases, _segment(bench.model(), cases), routes),
            "boundary F1": f"{ours:.3f}",
            "RDP's F1": f"{theirs:.3f}",
            "ratio": f"{ours / theirs:.2f}",
        }


def confidence(bench: Bench) -> Iterator[Row]:
    """Confidence, against how often most of a segment heads where its route's trips do"""
    cases = bench.scene.cases
    segments = _segment(bench.model(), cases)
    owner = segment_of_row(cases.points, segments)
    votes = np.where(rightly_labelled(cases, segments, owner), 1, -1)
    right = np.bincount(owner, votes, minlength=len(segments)) > 0
    stated = np.array([math.nan if s["agent"] is None else s["confidence"] for s in segments])
    for low, high in pairwise(CONFIDENCE_EDGES):
        if (inside := (stated >= low) & ((stated < high) | (high == 1))).any():
            yield {
                "confidence": f"{low} to {high}",
                "segments": inside.sum(),
                "mean confidence": f"{stated[inside].mean():.2f}",
                "right": f"{right[inside].mean():.1%}",
            }


PARTS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    part.__name__: part
    for part in (methods, ablations, lag, seeds, agents, units, corners, unknown, confidence)
}


def _segment(model: Model, cases: Cases, **options: Any) -> list[Segment]:
    return segment_points(model, cases.feed(), Options(windows_s=(), **options)).segments


def _score(model: Model, cases: Cases, **options: Any) -> Scores:
    return score_segments(cases, _segment(model, cases, **options))


def _score_rdp(cases: Cases) -> Scores:
    return score_cuts(cases, rdp_cuts(cases, choose_epsilons(cases)["f1"]))


def _unknown_share(cases: Cases, segments: list[Segment], routes: list[str]) -> str:
    is_unknown = np.array([segment["label"] == UNKNOWN for segment in segments])
    owner = segment_of_row(cases.points, segments)[np.isin(cases.truth, routes)]
    return f"{is_unknown[owner].mean():.1%}"


def _columns(scores: Scores) -> Row:
    return {heading: spell(name, getattr(scores, name)) for name, heading in MEASURES.items()}


def _print_table(rows: Iterator[Row]) -> None:
    for number, row in enumerate(rows):
        heading = [list(row), ["---"] * len(row)] if number == 0 else []
        for cells in (*heading, row.values()):
            print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenes", nargs="*", default=SCENES, metavar="FOLDER[:AGENTS]")
    parser.add_argument("--part", action="append", choices=[*COUNTING, *PARTS], help="default: all")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    arguments = parser.parse_args()
    own_scenes = tuple(arguments.scenes) != SCENES
    names = arguments.part or [*(() if own_scenes else COUNTING), *PARTS]
    for name in (name for name in names if name in COUNTING):
        if not arguments.data.is_dir():
            raise StreamsegError(
                f"no folder {arguments.data}: docs/accuracy.md says what --data holds"
            )
        print(f"## {COUNTING[name].__doc__}\n")
        _print_table(COUNTING[name](arguments.data))
        print()
    names = [name for name in names if name in PARTS]
    benches = [Bench(Scene.load(text)) for text in arguments.scenes if names]
    for name in names:
        print(f"## {PARTS[name].__doc__}")
        for bench in benches:
            count = (
                "" if name in ("methods", "agents") else f", {bench.scene.agents or 'auto'} agents"
            )
            print(f"\n{bench.scene.name}{count}:\n")
            _print_table(PARTS[name](bench))
        print()


if __name__ == "__main__":
    try:
        main()
    except StreamsegError as error:
        sys.exit(str(error))
