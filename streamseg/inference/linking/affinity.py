"""How well a tracklet's start continues another's end.

Across a gap of g seconds, someone who keeps going has a small miss and a small swerve:

    miss   = (start position - end position) - g (end velocity + start velocity) / 2
    swerve = start velocity - end velocity

Together they follow Student's t in four dimensions, with scales that training measured for each
gap. The odds of a link set that density against the other story: one person left, another came.
"""

import math
from typing import Any

from streamseg.inference.linking.rules import (
    BIRTHS,
    BREAKS,
    GAP,
    IDLERS,
    MISS,
    PAUSE,
    RETURNING_ID,
    SAME_ID,
    SPEED,
    SWERVE,
    TAILS,
    TURN,
    TURN_MISS,
    TURN_SWERVE,
    LinkRules,
)
from streamseg.inference.linking.tracklets import Kinematics
from streamseg.inference.maths.cells import cell_at
from streamseg.kernels.jit import kernel_helper
from streamseg.model.scaling import LINK_GRID

_BRIEF_SAMPLES = 6  # an id that was gone for longer may well have been given to someone else
_POWER = (TAILS + 4) // 2


@kernel_helper
def cell_of(x: Any, y: Any, rules: LinkRules) -> Any:
    scale = 1 / rules.scene_size
    return cell_at((x - rules.centre_x) * scale, (y - rules.centre_y) * scale, LINK_GRID)


@kernel_helper
def residuals(end: Any, start: Any, gap_s: Any, rules: LinkRules) -> tuple[Any, Any, Any]:
    """The squares of the miss, the swerve and their unit: of one pair, or in Python of arrays.

    The unit is a speed: half their own, and half the usual one there, for perspective.
    """
    vx, vy = (end[3] + start[3]) / 2, (end[4] + start[4]) / 2
    miss = (start[1] - end[1] - gap_s * vx) ** 2 + (start[2] - end[2] - gap_s * vy) ** 2
    swerve = (start[3] - end[3]) ** 2 + (start[4] - end[4]) ** 2
    unit = (rules.by_cell[SPEED][cell_of(end[1], end[2], rules)] ** 2 + vx**2 + vy**2) / 2
    return miss / unit, swerve / unit, unit


@kernel_helper
def squared_distance(end: Kinematics, start: Kinematics, rules: LinkRules) -> float:
    """In standard deviations, from keeping going. NaN if either has no velocity."""
    gap_s = start[0] - end[0]
    miss, swerve, _ = residuals(end, start, gap_s, rules)
    miss_scale, swerve_scale, _ = _at_gap(rules, gap_s)
    return float(miss * miss_scale**-2 + swerve * swerve_scale**-2)


@kernel_helper
def newcomer_density(start: Kinematics, rules: LinkRules) -> float:
    """Of someone new with that place and velocity, each second. Most walk in, and some stand."""
    cell = cell_of(start[1], start[2], rules)
    wide = 1.2 * rules.by_cell[SPEED, cell] ** 2  # twice the variance
    square = min((start[3] ** 2 + start[4] ** 2) / wide, 4.0)
    velocity = ((1 - IDLERS) * math.exp(-square) + IDLERS * 20 * math.exp(-20 * square)) / (
        math.pi * wide
    )
    return float(rules.by_cell[BIRTHS, cell] * velocity)


@kernel_helper
def link_odds(
    end: Kinematics, start: Kinematics, newcomer: float, same_id: bool, rules: LinkRules
) -> float:
    """By the best of three stories: they kept going, they turned, or they paused on the way."""
    gap_s, vx, vy = start[0] - end[0], (end[3] + start[3]) / 2, (end[4] + start[4]) / 2
    dx, dy = start[1] - end[1], start[2] - end[2]
    if math.isnan(vx):  # a point or two say too little, unless the id vouches for them
        return 3.0 * (same_id and dx**2 + dy**2 <= (rules.reach_a_second * gap_s) ** 2)
    miss, swerve, unit = residuals(end, start, gap_s, rules)
    miss_scale, swerve_scale, gap_density = _at_gap(rules, gap_s)
    going = _student(miss, swerve, miss_scale, swerve_scale)
    turn_miss = TURN_MISS * (abs(gap_s) + rules.sample_s)
    turned = TURN * _student(miss, swerve, miss_scale + turn_miss, swerve_scale + TURN_SWERVE)

    moving_s = min(max((dx * vx + dy * vy) / (vx**2 + vy**2 + 1e-300), 0.0), gap_s)
    miss = ((dx - moving_s * vx) ** 2 + (dy - moving_s * vy) ** 2) / unit
    miss_scale, swerve_scale, _ = _at_gap(rules, moving_s)
    paused = (
        PAUSE
        * _student(miss, swerve, miss_scale, swerve_scale)
        / (1 + abs(gap_s) / (2.5 * miss_scale))
    )

    if same_id:
        brief = gap_s < _BRIEF_SAMPLES * rules.sample_s
        gap_density = (SAME_ID if brief else RETURNING_ID) / rules.sample_s
    broke = rules.by_cell[BREAKS, cell_of(end[1], end[2], rules)]
    return float(max(going, turned, paused) * (broke * gap_density / (unit**2 * newcomer)))


@kernel_helper
def _student(miss: float, swerve: float, miss_scale: float, swerve_scale: float) -> float:
    spread = 1 + (miss * miss_scale**-2 + swerve * swerve_scale**-2) / TAILS
    return (TAILS + 2) / TAILS / (2 * math.pi * miss_scale * swerve_scale) ** 2 / spread**_POWER


@kernel_helper
def _at_gap(rules: LinkRules, gap_s: float) -> tuple[float, float, float]:
    samples = min(abs(gap_s) * (1 / rules.sample_s), len(rules.by_gap) - 1.001)
    below, above, share = (
        rules.by_gap[int(samples)],
        rules.by_gap[int(samples) + 1],
        samples - int(samples),
    )
    return (
        below[MISS] + share * (above[MISS] - below[MISS]),
        below[SWERVE] + share * (above[SWERVE] - below[SWERVE]),
        below[GAP] + share * (above[GAP] - below[GAP]),
    )
