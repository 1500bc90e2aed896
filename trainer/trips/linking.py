"""Learning how a tracker breaks tracks, with no labels.

How people move while unseen is measured by cutting gaps into the scene's own tracks. Where tracks
break, for how long, and where people really come and go is then found by linking, counting what
was linked, and linking again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.inference.linking.affinity import residuals
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.passages import Pieces
from streamseg.inference.linking.rules import SPEED, LinkRules, cell_of, link_rules, unlearned
from streamseg.inference.linking.tracklets import NO_HANDLE, Tracklet
from streamseg.inference.maths.cells import blurred
from streamseg.inference.options import Options
from streamseg.kernels.structs import Structs, first_of
from streamseg.model.scale import Scale
from streamseg.model.scaling import GRID_SPAN, LINK_GRID
from streamseg.model.types import GAP_KNOTS, Linking
from streamseg.tracks.points import Points

from .chaining import Chained, chain, chain_of_row
from .params import LINKING


class Linked(NamedTuple):
    linking: Linking
    pieces: Pieces  # of all the passages
    points: Points  # with a track for each passage, in the order in which those ended


def link_tracks(points: Points, scale: Scale) -> Linked:
    """Learn a scene's linking statistics from its points, in time order, and link them all."""
    guess, sample = unlearned(scale.step_s), points.take(slice(LINKING.most_points))
    linking = _with_scales(guess, sample, scale)
    for _ in range(LINKING.rounds):
        rules_array = link_rules(scale, linking)
        chained, rules = chain(sample, scale, rules_array), first_of(rules_array)
        breaks, births = _maps(chained, rules, _busy_s(sample.t, Options().trip_wait_s))
        linking = replace(linking, gaps=_gaps(chained, guess, rules), breaks=breaks, births=births)
    rules_array = link_rules(scale, linking)
    rules_array["tolerance"] = 0  # routes are learned from every bend, and nothing here is stored
    chained = chain(points, scale, rules_array)
    owner = chain_of_row(points, parts := chained.parts)
    by_passage = replace(points, ids=[""] * len(parts), track=owner).take(owner >= 0)
    return Linked(linking, chained.pieces, by_passage)


def _with_scales(guess: Linking, points: Points, scale: Scale) -> Linking:
    """The `guess`, with the errors of predicting across a gap measured on this scene's tracks.

    Each track is cut into pieces, with gaps as long as one of GAP_KNOTS between them. The end of
    each piece then predicts the start of the next.
    """
    rules = first_of(rules_array := link_rules(scale, guess))
    points = points.take(points.track % -(-len(points) // LINKING.most_cut_points) == 0)
    first_t = np.full(len(points.ids), np.inf)
    np.minimum.at(first_t, points.track, points.t)
    knots = GAP_KNOTS[np.arange(len(points.ids)) * 7 // 3 % len(GAP_KNOTS)]
    age = (points.t - first_t[points.track]) / rules.sample_s
    piece, into = np.divmod(age, LINKING.piece_samples + np.maximum(knots - 1, 0)[points.track])
    pieces, number = np.unique(points.track * 2.0**32 + piece, return_inverse=True)
    cut = replace(points, ids=[""] * len(pieces), track=number).take(into < LINKING.piece_samples)
    rules.split_distance, rules.least_probability, rules.twin_distance = np.inf, 2.0, 0.0
    chained = chain(cut, scale, rules_array)  # which now only measures each piece's two ends
    numbers = np.array([int(parts[0].track) for parts in chained.parts])
    order = np.argsort(numbers, kind="stable")
    follows = np.diff(pieces[numbers[order]]) == 1
    ends, starts = (
        chained.lasts["end"][order[:-1][follows]],
        chained.lasts["start"][order[1:][follows]],
    )

    gap_s = starts[:, 0] - ends[:, 0]
    usual = rules.by_cell[SPEED][cell_of(ends[:, 1], ends[:, 2], rules, LINK_GRID)]
    miss, swerve, unit = residuals(ends.T, starts.T, gap_s, usual)
    speed = np.hypot(*(ends[:, 3:] + starts[:, 3:]).T)
    moving = speed > LINKING.least_moving_speed * np.sqrt(unit)  # false for NaN
    median_radius = np.sqrt(
        LINK.tails * (2 ** (2 / LINK.tails) - 1)
    )  # of Student's t in two dimensions
    scales = []
    for squares, first in ((miss, guess.miss), (swerve, guess.swerve)):
        expected = np.interp(gap_s / rules.sample_s, GAP_KNOTS, first)
        ratios = (LINKING.rough_ends * np.sqrt(squares) / median_radius / expected)[moving]
        knot = np.interp(gap_s[moving] / rules.sample_s, GAP_KNOTS, range(len(GAP_KNOTS)))
        overall = [np.median([*ratios, *[1.0] * LINKING.prior_cases])] * LINKING.prior_cases
        by_knot = [np.median([*ratios[abs(knot - k) <= 1], *overall]) for k in range(len(first))]
        scales.append(np.maximum.accumulate(first * np.maximum(by_knot, LINKING.narrowest_scale)))
    return replace(guess, miss=scales[0].round(4), swerve=scales[1].round(4))


def _gaps(chained: Chained, guess: Linking, rules: LinkRules) -> Floats:
    """The log-density, at each of GAP_KNOTS, of the time for which the tracker loses someone."""
    new_id = chained.linked["id_hash"] != chained.successors["id_hash"]
    gaps_s = chained.successors["start"][:, 0] - chained.linked["end"][:, 0]
    gaps = gaps_s[new_id] / rules.sample_s
    hats = np.array([np.interp(abs(gaps), GAP_KNOTS, hat).sum() for hat in np.eye(len(GAP_KNOTS))])
    widths_s = np.gradient(GAP_KNOTS) * rules.sample_s
    imagined = LINKING.prior_cases + LINKING.missed_gaps * len(gaps)
    density = (hats / widths_s + imagined * np.exp(guess.gaps)) / (len(gaps) + imagined)
    density[-1] = min(density[-2:])  # it is carried on beyond the last knot
    return np.asarray(np.log(density).round(3))


def _maps(chained: Chained, rules: LinkRules, duration_s: float) -> tuple[Floats, Floats]:
    """Two grids: the log-odds that a track which ends there goes on, and newcomers' log-rate."""
    real = chained.linked[~chained.successors["rejoined"]]
    everyone = Tracklet.joined([chained.lasts, chained.linked])
    # Splits are left out: a wrong one would make the next at that place look right.
    lasts = _with_velocity(chained.lasts[~chained.lasts["is_front"]])
    firsts = _with_velocity(everyone[~everyone["taken"] & (everyone["earlier"] == NO_HANDLE)])
    blur = LINKING.blur * (len(lasts) + 1) ** LINKING.blur_power
    width = LINK_GRID * float(np.clip(blur, *LINKING.blur_limits))

    def density(places: Floats) -> Floats:
        """The count of these places in each cell, blurred widely but for its peaks."""
        cells: Ints = cell_of(places[:, 1], places[:, 2], rules, LINK_GRID)
        counts = np.bincount(cells, minlength=LINK_GRID**2).astype(float)
        peaks = np.maximum(counts - 1 - LINKING.peak_ratio * blurred(counts, LINK_GRID, width), 0)
        rest = blurred(counts - peaks, LINK_GRID, width)
        return rest + blurred(peaks, LINK_GRID, LINKING.peak_blur)

    imagined = LINKING.prior_ends_per_blur / width**2
    imagined += LINKING.prior_ends_share * len(lasts) / LINK_GRID**2
    breaks = np.log(
        (density(real["last"]) + imagined / 2) / (density(lasts["last"]) + imagined / 2)
    )
    newcomers = density(firsts["start"]) + LINKING.stray_births * (len(firsts) + 1) / LINK_GRID**2
    births = np.log(newcomers / (GRID_SPAN / LINK_GRID) ** 2 / duration_s)
    return _as_map(breaks), _as_map(births)


def _as_map(cells: Floats) -> Floats:
    return cells.reshape(LINK_GRID, -1).round(1) + 0.0  # the sum turns -0.0 into 0.0


def _with_velocity(tracklets: Structs[Tracklet]) -> Structs[Tracklet]:
    return tracklets.take(np.flatnonzero(np.isfinite(tracklets["end"][:, 3])))


def _busy_s(t: Floats, longest_pause_s: float) -> float:
    """The recording's length, with each pause counted as `longest_pause_s` at most."""
    return float(np.minimum(np.diff(t), longest_pause_s).sum()) + longest_pause_s
