"""Notices a camera that has been moved, by where its trips begin, pass and end.

The mix of routes changes from hour to hour, but doors and corridors stay put. So this seeks the
shift and stretch that best lay the recent trips over the training ones, and speaks up if that is
far from none and fits much better.
"""

from functools import cached_property

import numpy as np

from streamseg.arrays import Floats, Structs
from streamseg.inference.maths.cells import blurred, cells_of
from streamseg.inference.trips.atlas import THOUSANDTHS
from streamseg.inference.trips.route_choice import NO_ROUTE
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model

FEWEST_TRIPS = 100

_GRID = 96
_BLURS = ((1.0, 1.0), (4.0, 0.15))  # widths in cells, and weights
_FLOOR = 0.05  # of an even spread
_WEIGHTS = np.array([1.0, 0.5, 1.0])  # of a trip's first, middle and last points

# Shares of the scene's size.
_FIRST_STRIDES = np.array([0.04, 0.04, 0.12, 0.12])  # for x, y, and the stretch of each
_LEAST_SHIFT, _LEAST_STRETCH = 0.02, 0.07
_LEAST_GAIN = 0.8  # in nats a trip
_LOST = 0.5  # of the training's share of ends at gates, or of trips on routes


class ViewCheck:
    def __init__(self, model: Model) -> None:
        self._model, self._scaling = model, Scaling.of(model.bounds)

    def finding(self, trips: Structs, marks: Floats, proof: float) -> str | None:
        """`marks` are their first, middle and last points, (N, 3, 2).

        Less `proof` than 1 keeps a warning up, so that it does not flicker.
        """
        if self._model.examples is None or len(trips) < FEWEST_TRIPS:
            return None
        marks = self._scaling.scaled(marks)
        move, gain = self._best_move(marks)
        if gain >= proof * _LEAST_GAIN and (words := _in_words(move, marks, proof)):
            return f"the picture seems to have {words}"
        return self._off_the_routes(trips, proof)

    @cached_property
    def _log_densities(self) -> Floats:
        """Of the examples' first points, of all their points, and of their last. (3, cells)"""
        assert self._model.examples is not None
        points = self._model.examples[:, 2:].reshape(len(self._model.examples), -1, 2) / THOUSANDTHS
        places = points[:, 0], points.reshape(-1, 2), points[:, -1]
        shares = np.array(
            [np.bincount(cells_of(xy, _GRID), minlength=_GRID**2) / len(xy) for xy in places]
        )
        smooth = sum(weight * blurred(shares, _GRID, width) for width, weight in _BLURS)
        return np.asarray(np.log(smooth * _GRID**2 + _FLOOR))

    def _scores(self, marks: Floats, moves: Floats) -> Floats:
        """The mean log-density of a trip, once each of the moves is undone."""
        undone = (marks - moves[:, None, None, :2]) / (1 + moves[:, None, None, 2:])
        cells = cells_of(undone.reshape(-1, 2), _GRID).reshape(undone.shape[:-1])
        return np.asarray(self._log_densities[np.arange(3), cells].mean(axis=1) @ _WEIGHTS)

    def _best_move(self, marks: Floats) -> tuple[Floats, float]:
        """A pattern search, one axis at a time, with ever shorter strides."""
        move = np.zeros(4)
        unmoved = best = self._scores(marks, move[None])[0]
        for scale, reach in ((1.0, 3), (0.5, 1), (0.25, 1), (0.12, 1)):
            pattern = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
            for axis in range(2):
                moves = np.tile(move, (len(pattern), 1))
                moves[:, axis::2] += scale * pattern * _FIRST_STRIDES[axis::2]
                scores = self._scores(marks, moves)
                move, best = moves[scores.argmax()], scores.max()
        return move, float(best - unmoved)

    def _off_the_routes(self, trips: Structs, proof: float) -> str | None:
        if (usual := self._model.baseline) is None:
            return None
        seen = np.mean([trips["origin_seen"], trips["destination_seen"]])
        routed = np.mean(trips["route"] != NO_ROUTE)
        for share, trained, what in (
            (seen, usual.seen_ends, "of trips' ends lie at a gate"),
            (routed, usual.routed_trips, "of trips follow a route"),
        ):
            if share < _LOST**proof * trained:
                return f"only {share:.0%} {what}, against {trained:.0%} in training"
        return None


def _in_words(move: Floats, marks: Floats, proof: float) -> str:
    """As in an image, y grows downwards."""
    words = []
    for axis, (ways, side) in enumerate(((("left", "right"), "width"), (("up", "down"), "height"))):
        shift, stretch = move[axis], move[2 + axis]
        # Along an axis that the trips hardly span, a stretch is mere noise.
        if abs(stretch) >= proof * _LEAST_STRETCH and abs(stretch) * marks[..., axis].std() > 0.005:
            words.append(
                f"{'stretched' if stretch > 0 else 'shrunk'} to {1 + stretch:.0%} of its {side}"
            )
        elif abs(shift) >= proof * _LEAST_SHIFT:
            words.append(f"moved {ways[int(shift > 0)]} by {abs(shift):.0%} of the scene")
    return " and ".join(words)
