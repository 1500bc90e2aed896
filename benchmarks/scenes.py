"""Scenes with labelled cases, and the altered copies on which accuracy is also measured."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from streamseg.errors import StreamsegError
from streamseg.files.read import read_tracks
from streamseg.tracks.points import Points
from streamseg_trainer.evaluation.cases import Cases


class Scene(NamedTuple):
    name: str
    agents: int | None  # None lets the trainer choose
    training: Points
    cases: Cases
    gates: dict[str, list[float]]  # x_min, y_min, x_max, y_max

    @classmethod
    def load(cls, text: str) -> Self:
        """From FOLDER or FOLDER:AGENTS. The folder's gates.json is optional."""
        name, _, agents = text.rpartition(":")
        folder = Path(name if agents.isdecimal() else text)
        if not folder.is_dir():
            raise StreamsegError(f"no folder {folder}: give one with train.csv and cases.csv")
        cases, gates = read_tracks([folder / "cases.csv"], extra="route"), folder / "gates.json"
        return cls(
            name=folder.resolve().name,
            agents=int(agents) if agents.isdecimal() else None,
            training=read_tracks([folder / "train.csv"]).points,
            cases=Cases.of(cases.points, cases.extra or []),
            gates=json.loads(gates.read_text()) if gates.exists() else {},
        )


def moved(points: Points, scale: float, shift: float) -> Points:
    return replace(points, x=points.x * scale + shift, y=points.y * scale + shift)


def rounded(cases: Cases, turn_s: float) -> Cases:
    """Bend each true corner into a parabola that lasts `turn_s`, keeping the tracker's noise."""
    t, xy = cases.points.t, cases.xy.copy()
    for cut in cases.true_cuts:
        case = cases.case_of_row[cut]
        rows = np.arange(cases.firsts[case], cases.lasts[case] + 1)
        half_s = min(turn_s / 2, t[cut] - t[rows[0]], t[rows[-1]] - t[cut])
        if half_s > 0:
            times = t[cut] + half_s * np.array([-1, 0, 1])
            # The second difference over the turn is the change of velocity, times half_s.
            bend = [np.interp(times, t[rows], axis) @ [1, -2, 1] for axis in cases.xy[rows].T]
            nearness = (1 - np.abs(t[rows] - t[cut]) / half_s).clip(min=0)
            xy[rows] += np.outer(nearness**2 / 4, bend)
    return replace(cases, points=replace(cases.points, x=xy[:, 0].copy(), y=xy[:, 1].copy()))


def without_main_routes(scene: Scene, pairs: int) -> tuple[Points, list[str]]:
    """The training points less all tracks between the busiest pairs of gates, and those routes."""
    tracks = Cases.of(scene.training, ["any"] * len(scene.training))
    ends = [
        frozenset({_gate_at(scene, *tracks.xy[first]), _gate_at(scene, *tracks.xy[last])})
        for first, last in zip(tracks.firsts, tracks.lasts, strict=True)
    ]
    traffic = Counter(pair for pair in ends if len(pair - {""}) == 2)
    busiest = [pair for pair, _ in traffic.most_common(pairs)]
    routes = [f"{a}>{b}" for pair in busiest for a in pair for b in pair if a != b]
    return tracks.select(np.array([pair not in busiest for pair in ends])).feed(), routes


def _gate_at(scene: Scene, x: float, y: float) -> str:
    boxes = scene.gates.items()
    return next((name for name, (x0, y0, x1, y1) in boxes if x0 <= x <= x1 and y0 <= y <= y1), "")
