"""The turning diagram: gates round a ring as they lie in the picture, and an arrow a movement."""

import io
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Arc, FancyArrowPatch
from matplotlib.path import Path
from matplotlib.typing import ColorType

from streamseg.arrays import Floats
from streamseg.streams.history.survey.movements import Movement
from streamseg.tracks.records import UNKNOWN

MOST_ARROWS = 20

_COLOURS = "#1f6fb2", "#c8551b", "#2a8a4a", "#8456b0", "#a07800", "#c23b7a", "#17868f", "#6b6b6b"
_WIDEST_LANE = 0.17  # radians
_LEAST_LANES = 5  # that a gate has room for, or its name would not fit
_LONGEST_NAME = 24


def turning_diagram(
    trips: Mapping[Movement, int], gates: Sequence[str], centres: Mapping[str, Floats], title: str
) -> bytes | None:
    """A PNG, or None if no trip had both its gates."""
    made = [each for each in trips if trips[each] and UNKNOWN not in each]
    shown = sorted(made, key=lambda each: (-trips[each], each))[:MOST_ARROWS]
    if not shown:
        return None
    if len(gates) * (len(gates) - 1) <= MOST_ARROWS and len(made) == len(shown):
        shown = [*shown, *(each for each in permutations(gates, 2) if each not in shown)]
    lanes = Counter(gate for movement in shown for gate in movement)
    room = {gate: max(lanes[gate], _LEAST_LANES) + 1 for gate in gates if lanes[gate]}
    bearings, lane = _bearings(room, centres), min(_WIDEST_LANE, math.tau / sum(room.values()))
    ends = _lane_ends(shown, bearings, lane)

    figure = Figure(figsize=(6.4, 6.4), dpi=144)
    axes = figure.add_axes((0, 0.02, 1, 0.92), xlim=(-1.75, 1.75), ylim=(-1.6, 1.6), aspect="equal")
    axes.set_axis_off()
    colours = {gate: _COLOURS[n % len(_COLOURS)] for n, gate in enumerate(bearings)}
    for gate, bearing in bearings.items():
        name = _legible(gate) or f"gate {gates.index(gate) + 1}"
        _draw_gate(axes, name, bearing, lanes[gate] * lane, colours[gate])
    most = trips[shown[0]]
    for each in shown:
        _draw_arrow(axes, ends[each, 0], ends[each, 1], trips.get(each, 0), most, colours[each[0]])
    figure.suptitle(title, fontweight="bold")
    if left_out := sum(trips.values()) - sum(trips.get(each, 0) for each in shown):
        note = f"Not drawn: {left_out:,} on lesser movements, or with an unknown gate"
        figure.text(0.5, 0.015, note, ha="center", fontsize=9, color="#555555")
    figure.savefig(buffer := io.BytesIO(), format="png")
    return buffer.getvalue()


def _bearings(room: Mapping[str, int], centres: Mapping[str, Floats]) -> dict[str, float]:
    """In the picture's order, each with its share of the ring, and turned to lie as there."""
    placed = [gate for gate in room if gate in centres]
    middle = np.mean([centres[gate] for gate in placed] or [np.zeros(2)], axis=0)
    offsets = {gate: centres[gate] - middle for gate in placed}
    true = {gate: math.atan2(-dy, dx) for gate, (dx, dy) in offsets.items()}  # y runs downwards
    ring = sorted(room, key=lambda gate: true.get(gate, math.pi))
    shares = np.array([room[gate] for gate in ring]) / sum(room.values())
    middles = math.tau * (shares.cumsum() - shares / 2 - shares[0] / 2)
    even = dict(zip(ring, middles.tolist(), strict=True))
    turn = np.angle(sum(np.exp(1j * (true[gate] - even[gate])) for gate in placed))
    eighth = math.tau / 8
    return {gate: bearing + round(turn / eighth) * eighth for gate, bearing in even.items()}


def _lane_ends(
    movements: list[Movement], bearings: Mapping[str, float], lane: float
) -> dict[tuple[Movement, int], float]:
    """Where on the ring each movement starts (0) and ends (1). Lanes are `lane` radians apart.

    Traffic keeps right, and lanes of one gate and direction do not cross.
    """
    lanes: dict[str, list[tuple[Movement, int]]] = {}
    for gate, bearing in bearings.items():
        away = {other: (to - bearing) % math.tau or math.tau for other, to in bearings.items()}
        arriving = sorted((m for m in movements if m[1] == gate), key=lambda m: -away[m[0]])
        arriving.sort(key=lambda m: m[0] == gate)  # a U-turn's two ends lie side by side
        leaving = sorted((m for m in movements if m[0] == gate), key=lambda m: -away[m[1]])
        lanes[gate] = [*((m, 1) for m in arriving), *((m, 0) for m in leaving)]
    return {
        end: bearings[gate] + lane * (n - (len(own) - 1) / 2)
        for gate, own in lanes.items()
        for n, end in enumerate(own)
    }


def _draw_gate(axes: Axes, name: str, bearing: float, width: float, colour: ColorType) -> None:
    first, last = np.degrees([bearing - width / 2, bearing + width / 2])
    axes.add_patch(Arc((0, 0), 2.66, 2.66, theta1=first, theta2=last, color=colour, linewidth=3))
    x, y = _at(bearing, 1.45)
    along = (math.degrees(bearing) - 1) % 180 - 89  # the ring, and never upside down
    style = {"ha": "center", "va": "center", "fontweight": "bold", "parse_math": False}
    axes.text(x, y, name, style, rotation=along, color=colour)


def _draw_arrow(
    axes: Axes, start: float, end: float, trips: int, most: int, colour: ColorType
) -> None:
    # The nearer its ends, the less it reaches into the middle.
    bend = 1 - 0.42 * math.dist(_at(start, 1), _at(end, 1)) ** 0.7
    corners = [_at(start, 1), _at(start, bend), _at(end, bend), _at(end, 1.1)]
    path = Path(corners, [Path.MOVETO, *[Path.CURVE4] * 3])
    width = 0.8 + 5 * trips / most
    arrow = FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=11 + width)
    arrow.set(color=colour, linewidth=width, alpha=0.85 if trips else 0.25, joinstyle="miter")
    axes.add_patch(arrow)
    outwards = (math.degrees(start) + 89) % 180 - 89
    style = {"ha": "center", "va": "center", "fontsize": 11}
    axes.text(*_at(start, 1.16), f"{trips:,}", style, rotation=outwards, color=colour)


def _at(bearing: float, radius: float) -> tuple[float, float]:
    return radius * math.cos(bearing), radius * math.sin(bearing)


def _legible(name: str) -> str | None:
    """Shortened in the middle, since names often differ at the end. None if the font lacks it."""
    font, half = get_font(findfont(FontProperties(weight="bold"))), _LONGEST_NAME // 2
    if not all(font.get_char_index(ord(letter)) for letter in name):
        return None
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
