"""The constants of linking, and its scales for one model and one set of options."""

import math
from typing import Any

import numpy as np

from streamseg.arrays import Floats, Structs
from streamseg.inference.options import Options
from streamseg.model.scaling import LINK_GRID, PACE_GRID, Scaling
from streamseg.model.types import GAP_KNOTS, Bounds, Linking, Motion

SHORTEST_SAMPLE_S = 0.3
PLACE_BITS = 26  # of a tracklet's place in its array
PLACE_MASK = 2**PLACE_BITS - 1
TRACKLETS_PER_TRACK = 4  # those that wait for a link count too

# These have no unit of length or time, and fit any scene.
TAILS = 4  # Student's degrees of freedom
PAUSE = 0.03  # the odds that someone slowed or stopped while unseen
TURN = 0.018  # and that they turned, which widens the two scales by these:
TURN_MISS, TURN_SWERVE = 0.15, 0.6
SAME_ID, RETURNING_ID = 6.8, 4.1  # in place of a gap's density, for each sample
IDLERS = 0.2  # the share of newcomers who hardly move at first
PLACE_WEIGHT = 1.4  # of the log-odds that a track breaks where it ended
SPLIT_DISTANCE = 19.0  # the squared distance at which a tracklet is split, to be judged anew
LEAST_PROBABILITY = 0.6  # of a link; a wrong one costs two people, and a missed one mostly none
TWIN_S, TWIN_SHARE = 0.2, 0.015  # of a usual walk and of the scene: closer boxes are on one object

MISS, SWERVE, GAP = range(3)  # columns of `by_gap`
SPEED, BREAKS, BIRTHS = range(3)  # rows of `by_cell`
_GAP_SAMPLES = 64

# One record, where a tuple would be copied at every call, and compile far more slowly.
LINK_RULES = np.dtype(
    [
        ("sample_s", np.float64),
        ("tick_s", np.float64),  # how often decisions are made
        ("reach", np.float64),  # of a point from the last,
        ("reach_a_second", np.float64),  # and for each second between them
        ("spacing", np.float64),  # the least distance between a path's points
        ("twin_distance", np.float64),
        ("split_distance", np.float64),
        ("least_probability", np.float64),
        ("centre_x", np.float64),
        ("centre_y", np.float64),
        ("scene_size", np.float64),
        ("ground", np.float64, (3, 3)),  # NaN if there is none
        ("by_gap", np.float64, (_GAP_SAMPLES, 3)),  # the two scales, and the gap's density
        ("by_cell", np.float64, (3, LINK_GRID**2)),  # the odds of a break, and the rate of births
    ],
    align=True,
)
LinkRules = Any  # such a record


def sample_s_for(step_s: float) -> float:
    return max(0.45 * step_s, SHORTEST_SAMPLE_S)


def link_rules(
    step_s: float,
    bounds: Bounds,
    motion: Motion,
    linking: Linking | None,
    ground: Floats | None = None,
) -> LinkRules:
    rules = np.zeros(1, LINK_RULES).view(np.recarray)[0]
    scaling, linking = Scaling.of(bounds), linking or unlearned(step_s)
    finer = LINK_GRID // PACE_GRID
    speed = motion.pace.repeat(finer, axis=0).repeat(finer, axis=1).ravel() / step_s
    rules.sample_s = sample_s_for(step_s)
    rules.tick_s = math.ceil(rules.sample_s)
    rules.reach, rules.reach_a_second = 2 * motion.longest_step, motion.longest_step / step_s
    rules.spacing = max(0.01 * scaling.size, 4 * motion.jitter)
    rules.twin_distance = min(TWIN_S * np.median(speed), TWIN_SHARE * scaling.size)
    rules.split_distance, rules.least_probability = SPLIT_DISTANCE, LEAST_PROBABILITY
    rules.centre_x, rules.centre_y, rules.scene_size = scaling
    rules.ground = np.nan if ground is None else ground
    for column, values in enumerate((linking.miss, linking.swerve, linking.gaps)):
        rules.by_gap[:, column] = _carried_on(values)
    rules.by_gap[:, GAP] = np.exp(rules.by_gap[:, GAP])
    rules.by_cell[SPEED] = speed
    rules.by_cell[BREAKS] = np.exp(PLACE_WEIGHT * linking.breaks.ravel())
    rules.by_cell[BIRTHS] = np.exp(linking.births.ravel()) / scaling.size**2
    return rules


def as_array(rules: LinkRules) -> Structs:
    """An array of one, which a kernel takes far more quickly than a record."""
    return np.asarray(rules.base).view(LINK_RULES)


def _carried_on(values: Floats) -> Floats:
    """At each whole number of samples: linear between the knots, and beyond the last."""
    samples, slope = np.arange(_GAP_SAMPLES), np.diff(values)[-1] / np.diff(GAP_KNOTS)[-1]
    return np.asarray(
        np.interp(samples, GAP_KNOTS, values) + slope * np.maximum(samples - GAP_KNOTS[-1], 0)
    )


def limits_for(step_s: float, options: Options) -> tuple[float, int]:
    """The wait for a link, never less than the gap, and the most tracklets."""
    most = min(TRACKLETS_PER_TRACK * options.max_tracks, 2 ** (PLACE_BITS - 1))
    return max(options.trip_wait_s, options.gap_for(step_s)), most


def unlearned(step_s: float) -> Linking:
    """For people on foot anywhere. Training starts from it, and a model of format 1 keeps it."""
    gaps_s = GAP_KNOTS * sample_s_for(step_s)
    usual_gap_s = 8 * sample_s_for(step_s)
    return Linking(
        miss=0.06 + 0.09 * gaps_s,
        swerve=0.12 + 0.08 * np.sqrt(gaps_s),
        gaps=-gaps_s / usual_gap_s - math.log(usual_gap_s),
        breaks=np.full((LINK_GRID, LINK_GRID), -1.0),
        births=np.full((LINK_GRID, LINK_GRID), 1.0),
    )
