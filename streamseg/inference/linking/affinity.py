"""How well a tracklet's start continues another's end.

Across a gap of g seconds, someone who keeps going has a small miss and a small swerve:

    miss   = (start position - end position) - g (end velocity + start velocity) / 2
    swerve = start velocity - end velocity

Together they follow Student's t in four dimensions, with scales that training measured for each
gap. The odds of a link set that density against the other story: one person left, another came.
"""

import math
from typing import Any

from streamseg.inference.linking.boxes import Box, size_of
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import (
    BIRTHS,
    BREAKS,
    GAP,
    MISS,
    SPEED,
    SWERVE,
    LinkRules,
    cell_of,
)
from streamseg.inference.linking.tracklets import Kinematics
from streamseg.inference.maths.paths import norm
from streamseg.kernels.jit import kernel_helper
from streamseg.model.scaling import LINK_GRID

_POWER = (LINK.tails + 4) // 2  # in the density of Student's t, in four dimensions


@kernel_helper
def usual_speed(x: float, y: float, box: Box, rules: LinkRules) -> float:
    """At that place. Where no pace was learned it goes by the box, so near and far fare alike."""
    speed = float(rules.by_cell[SPEED, cell_of(x, y, rules, LINK_GRID)])
    if box.height and not rules.knows_pace:
        speed = LINK.usual_sizes * size_of(box)
    return max(speed, LINK.noise_speed * box.noise)


@kernel_helper
def residuals(end: Any, start: Any, gap_s: Any, usual: Any) -> tuple[Any, Any, Any]:
    """The squares of the miss, the swerve and their unit: of one pair, or in Python of arrays.

    The unit is a speed: half their own, and half the `usual` one there, for perspective.
    """
    vx, vy = (end[3] + start[3]) / 2, (end[4] + start[4]) / 2
    miss = (start[1] - end[1] - gap_s * vx) ** 2 + (start[2] - end[2] - gap_s * vy) ** 2
    swerve = (start[3] - end[3]) ** 2 + (start[4] - end[4]) ** 2
    unit = (usual**2 + vx**2 + vy**2) / 2
    return miss / unit, swerve / unit, unit


@kernel_helper
def squared_distance(end: Kinematics, start: Kinematics, usual: float, rules: LinkRules) -> float:
    """How far the pair is from keeping going, in standard deviations. NaN with no velocity."""
    gap_s = start[0] - end[0]
    miss, swerve, _ = residuals(end, start, gap_s, usual)
    miss_scale, swerve_scale, _ = _at_gap(rules, gap_s)
    return float(miss * miss_scale**-2 + swerve * swerve_scale**-2)


@kernel_helper
def newcomer_density(start: Kinematics, usual: float, rules: LinkRules) -> float:
    """The rate at which people appear with that place and velocity. Most walk, and some stand."""
    cell = cell_of(start[1], start[2], rules, LINK_GRID)
    wide = LINK.newcomer_spread * usual**2
    square = min((start[3] ** 2 + start[4] ** 2) / wide, LINK.newcomer_tail)
    idling = LINK.idlers * LINK.idler_narrowing * math.exp(-LINK.idler_narrowing * square)
    velocity = ((1 - LINK.idlers) * math.exp(-square) + idling) / (math.pi * wide)
    return float(rules.by_cell[BIRTHS, cell] * velocity)


@kernel_helper
def link_odds(
    end: Kinematics,
    start: Kinematics,
    usual: float,
    newcomer: float,
    same_id: bool,
    rules: LinkRules,
) -> float:
    """The odds of a link, by the best of three stories: they kept going, turned, or paused."""
    gap_s, vx, vy = start[0] - end[0], (end[3] + start[3]) / 2, (end[4] + start[4]) / 2
    dx, dy = start[1] - end[1], start[2] - end[2]
    if math.isnan(vx):  # a point or two say too little, unless the id vouches for them
        return LINK.id_only_odds * (
            same_id and dx**2 + dy**2 <= (rules.reach_a_second * gap_s) ** 2
        )
    miss, swerve, unit = residuals(end, start, gap_s, usual)
    miss_scale, swerve_scale, gap_density = _at_gap(rules, gap_s)
    going = _student(miss, swerve, miss_scale, swerve_scale)
    turn_miss = LINK.turn_miss * (abs(gap_s) + rules.sample_s)
    turned = LINK.turn_odds * _student(
        miss, swerve, miss_scale + turn_miss, swerve_scale + LINK.turn_swerve
    )

    moving_s = min(max((dx * vx + dy * vy) / (vx**2 + vy**2 + 1e-300), 0.0), gap_s)
    miss = ((dx - moving_s * vx) ** 2 + (dy - moving_s * vy) ** 2) / unit
    miss_scale, swerve_scale, _ = _at_gap(rules, moving_s)
    paused = (
        LINK.pause_odds
        * _student(miss, swerve, miss_scale, swerve_scale)
        / (1 + abs(gap_s) / (LINK.pause_width * miss_scale))
    )

    if same_id:
        brief = gap_s < LINK.brief_gap_samples * rules.sample_s
        gap_density = (LINK.same_id_odds if brief else LINK.returning_id_odds) / rules.sample_s
    broke = rules.by_cell[BREAKS, cell_of(end[1], end[2], rules, LINK_GRID)]
    return float(max(going, turned, paused) * (broke * gap_density / (unit**2 * newcomer)))


@kernel_helper
def blind_odds(
    end: Kinematics, start: Kinematics, usual: float, box: Box, rules: LinkRules
) -> float:
    """The odds of a link by position alone, where one of the two has no velocity or neither has."""
    vx, vy = (start[3], start[4]) if math.isnan(end[3]) else (end[3], end[4])
    gap_s = start[0] - end[0]
    miss_s, _, gap_density = _at_gap(rules, gap_s)
    if math.isnan(vx):
        speed = LINK.side_on * box.width if box.width > LINK.side_on * box.height else usual
        vx, vy, spread = 0.0, 0.0, speed * (gap_s + miss_s)
    else:
        spread = LINK.blind_miss * miss_s * math.sqrt((usual**2 + vx**2 + vy**2) / 2)
    miss = norm(start[1] - end[1] - gap_s * vx, start[2] - end[2] - gap_s * vy)
    broke = rules.by_cell[BREAKS, cell_of(end[1], end[2], rules, LINK_GRID)]
    return float(
        LINK.blind_odds * broke * gap_density * _against_births(miss, spread, start, box, rules)
    )


@kernel_helper
def return_odds(end: Kinematics, start: Kinematics, box: Box, live: int, rules: LinkRules) -> float:
    """The odds that someone who was lost while still is found again at `start`.

    `live` is the number of tracklets in the view.
    """
    miss = norm(start[1] - end[1], start[2] - end[2])
    spread = max(LINK.rising_tolerances * rules.tolerance, LINK.rising_sizes * size_of(box))
    return (
        LINK.return_rate
        / (1 + (live / LINK.crowd) ** 2)
        * _against_births(miss, spread, start, box, rules)
    )


@kernel_helper
def size_odds(before: float, after: float, gap_s: float) -> float:
    """What two boxes' sizes say for a link. It is 1 without them."""
    if not (before and after):
        return 1.0
    change, spread = math.log(after / before), LINK.size_change + LINK.size_growth * abs(gap_s)
    same = (1 + (change / spread) ** 2 / LINK.tails) ** (-(LINK.tails + 1) / 2)
    return float(max(LINK.size_variety / spread, 1.0) * same)


@kernel_helper
def _against_births(
    miss: float, spread: float, start: Kinematics, box: Box, rules: LinkRules
) -> float:
    """The density of that miss, by Student's t in two dimensions, over that of newcomers there."""
    density = (1 + (miss / spread) ** 2 / LINK.tails) ** (1 - _POWER) / (2 * math.pi * spread**2)
    if not rules.knows_pace:
        density *= max(size_of(box) / (LINK.small_box * rules.scene_size), 1.0) ** 2
    return float(density / rules.by_cell[BIRTHS, cell_of(start[1], start[2], rules, LINK_GRID)])


@kernel_helper
def _student(miss: float, swerve: float, miss_scale: float, swerve_scale: float) -> float:
    spread = 1 + (miss * miss_scale**-2 + swerve * swerve_scale**-2) / LINK.tails
    return (
        (LINK.tails + 2)
        / LINK.tails
        / (2 * math.pi * miss_scale * swerve_scale) ** 2
        / spread**_POWER
    )


@kernel_helper
def _at_gap(rules: LinkRules, gap_s: float) -> tuple[float, float, float]:
    """The scales of the miss and the swerve, and the density of such a gap."""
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
