"""The parameters of linking, put into the units of one camera."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from streamseg.arrays import Bools, Floats
from streamseg.inference.linking.params import LINK
from streamseg.inference.maths.cells import cell_at
from streamseg.kernels.jit import kernel_helper
from streamseg.kernels.structs import Field, Struct, Structs, first_of
from streamseg.model.scale import Scale
from streamseg.model.scaling import GRID_SPAN, LINK_GRID, PACE_GRID
from streamseg.model.types import GAP_KNOTS, Linking

MISS, SWERVE, GAP = range(3)  # columns of `by_gap`
SPEED, BREAKS, BIRTHS, INNER = range(4)  # rows of `by_cell`
_GAP_SAMPLES = 64


class LinkRules(Struct):
    """One record, where a tuple would be copied at every call, and compile far more slowly."""

    sample_s: float
    tick_s: float  # how often decisions are made
    reach: float  # of a point from the last,
    reach_a_second: float  # and for each second between them
    knows_pace: bool  # else boxes tell it, where there are any
    learns_exits: bool  # as it goes, since no model tells them
    tolerance: float  # of a passage's path
    twin_distance: float
    split_distance: float = LINK.split_distance  # training turns these two off to measure gaps
    least_probability: float = LINK.least_probability
    centre_x: float
    centre_y: float
    scene_size: float
    by_gap: Annotated[Floats, Field(float, (_GAP_SAMPLES, 3))]  # two scales, and the gap's density
    by_cell: Annotated[Floats, Field(float, (4, LINK_GRID**2))]  # as `link_rules` fills it


@kernel_helper
def cell_of(x: Any, y: Any, rules: LinkRules, grid: int) -> Any:
    """As `cell_at`, for a position in the camera's units."""
    scale = 1 / rules.scene_size
    return cell_at((x - rules.centre_x) * scale, (y - rules.centre_y) * scale, grid)


def sample_s_for(step_s: float) -> float:
    return max(LINK.sample_steps * step_s, LINK.shortest_sample_s)


def link_rules(
    scale: Scale, learned: Linking | None = None, gates: Sequence[Floats] = ()
) -> Structs[LinkRules]:
    """An array of one, which a kernel takes far more quickly than a record."""
    knows_pace = bool(scale.pace.min() < scale.pace.max())
    array, linking = LinkRules.array(1), learned or unlearned(scale.step_s, knows_pace)
    rules, finer = first_of(array), LINK_GRID // PACE_GRID
    speed = scale.pace.repeat(finer, axis=0).repeat(finer, axis=1).ravel() / scale.step_s
    rules.sample_s = sample_s_for(scale.step_s)
    rules.tick_s = math.ceil(rules.sample_s)
    rules.reach, rules.reach_a_second = LINK.reach_steps * scale.reach, scale.reach / scale.step_s
    rules.tolerance = max(LINK.tolerance_share * scale.size, LINK.tolerance_jitters * scale.jitter)
    rules.twin_distance = min(LINK.twin_s * float(np.median(speed)), LINK.twin_share * scale.size)
    rules.centre_x, rules.centre_y, rules.scene_size = scale.scaling
    for column, values in enumerate((linking.miss, linking.swerve, linking.gaps)):
        rules.by_gap[:, column] = _carried_on(values)
    rules.by_gap[:, GAP] = np.exp(rules.by_gap[:, GAP])
    rules.by_cell[SPEED] = speed
    rules.by_cell[BREAKS] = np.exp(LINK.place_weight * linking.breaks.ravel())
    rules.by_cell[BIRTHS] = np.exp(linking.births.ravel()) / scale.size**2
    rules.by_cell[INNER] = _inner_cells(scale, gates)
    rules.knows_pace, rules.learns_exits = knows_pace, not (learned or knows_pace)
    return array


def _inner_cells(scale: Scale, gates: Sequence[Floats]) -> Bools:
    """Those from which nobody can leave unseen: away from the view's edges and the gates' boxes."""
    rows, columns = np.divmod(np.arange(LINK_GRID**2), LINK_GRID)
    xy = scale.scaling.unscaled(
        (np.column_stack([columns, rows]) + 0.5 - LINK_GRID / 2) * GRID_SPAN / LINK_GRID
    )
    edge, (low, high) = LINK.view_edge * scale.size, np.reshape(scale.bounds, (2, 2))
    inner = ((xy > low + edge) & (xy < high - edge)).all(axis=1)
    for gate in gates:
        inner &= ((xy < gate.min(axis=0)) | (xy > gate.max(axis=0))).any(axis=1)
    return np.asarray(inner)


def _carried_on(values: Floats) -> Floats:
    """At each whole number of samples: linear between the knots, and beyond the last."""
    samples, slope = np.arange(_GAP_SAMPLES), np.diff(values)[-1] / np.diff(GAP_KNOTS)[-1]
    return np.asarray(
        np.interp(samples, GAP_KNOTS, values) + slope * np.maximum(samples - GAP_KNOTS[-1], 0)
    )


def unlearned(step_s: float, knows_pace: bool = True) -> Linking:
    """How a tracker is assumed to lose people, where no model says. Training starts from it."""
    gaps_s = GAP_KNOTS * sample_s_for(step_s)
    gap_samples = LINK.first_gap_samples if knows_pace else LINK.guessed_gap_samples
    swerve_growth = LINK.first_swerve_growth if knows_pace else LINK.guessed_swerve_growth
    usual_gap_s = gap_samples * sample_s_for(step_s)
    return Linking(
        miss=LINK.first_miss_s + LINK.first_miss_growth * gaps_s,
        swerve=LINK.first_swerve + swerve_growth * np.sqrt(gaps_s),
        gaps=-gaps_s / usual_gap_s - math.log(usual_gap_s),
        breaks=np.full((LINK_GRID, LINK_GRID), LINK.first_breaks),
        births=np.full((LINK_GRID, LINK_GRID), LINK.first_births),
    )
