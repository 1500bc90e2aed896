"""Notices a camera that has been moved, by where its trips begin, pass and end.

The mix of routes changes from hour to hour, but doors and corridors stay put. So this seeks the
shift and stretch that best lay the recent trips over the training ones. It names that move only if
the two then cover each other, since any one lane can be laid over any other. Failing that, it says
no more than how few trips fit. A move displaces everyone, so strangers among trips that do fit,
such as insects or passers-by, are no misfit.
"""

from functools import cached_property

import numpy as np

from streamseg.arrays import Bools, Floats
from streamseg.inference.maths.cells import blurred, cell_at, cells_of
from streamseg.inference.misfit.sketches import Sketch
from streamseg.inference.trips.atlas import THOUSANDTHS
from streamseg.kernels.structs import Structs
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model

FEWEST_TRIPS = 100

_GRID = 96
_BLURS = ((1.0, 1.0), (4.0, 0.15))  # widths in cells, and weights
_FLOOR = 0.05  # of an even spread
_WEIGHTS = np.array([1.0, 0.5, 1.0])  # of a trip's first, middle and last points
_MOST_COMPARED = 300  # of the examples

# A move is a shift in x and y, as shares of the scene's size, and the log of each one's stretch.
_FIRST_STRIDES = np.array([0.04, 0.04, 0.1, 0.1])
_RESOLUTIONS = np.linspace(-0.2, 0.2, 9)  # logs, about the one that the trips' breadth suggests
_LEAST_SHIFT, _LEAST_STRETCH = 0.02, 0.07
_LEAST_GAIN = 0.8  # in nats a trip

_NEAR = 2.0  # times the distance from one example to the nearest other, for nine in ten of them
_LEAST_NEAR = 0.02  # of the scene's size
_COVERED = 0.75  # of the trips near an example, and of the examples near a trip
_LOST = 0.15  # of the training's share of ends at gates, or of trips on routes
_ASTRAY, _ALL_ASTRAY = 0.1, 0.85  # of the trips, with and without a move that fits them better


class ViewCheck:
    def __init__(self, model: Model) -> None:
        self._model, self._scaling = model, Scaling.of(model.bounds)

    def finding(self, trips: Structs[Sketch], proof: float) -> tuple[str | None, str | None]:
        """The move that the picture has made, if that is sure, or else how the trips do not fit.

        Less `proof` than 1 keeps a warning up, so that it does not flicker.
        """
        if self._model.examples is None or len(trips) < FEWEST_TRIPS:
            return None, None
        marks = self._scaling.scaled(trips["marks"])
        moves = np.array([self._best_move(marks, start) for start in self._starts(marks)])
        gains = self._scores(marks, moves) - self._scores(marks, np.zeros((1, 4)))
        better = moves[np.argsort(-gains)[: np.sum(gains >= proof * _LEAST_GAIN)]]
        for move, undone in zip(better, _undone(marks, better), strict=True):
            if self._covers(undone) and (words := _in_words(move, undone, proof)):
                return f"the picture seems to have {words}", None
        # As after a turn of the camera, which no shift and stretch undo.
        astray = 1 - np.mean(self._are_near(marks[:, 0], 0) | self._are_near(marks[:, 2], 2))
        if astray >= proof * (_ASTRAY if len(better) else _ALL_ASTRAY):
            return None, f"{astray:.0%} neither begin nor end where those in training did"
        return None, self._off_the_routes(trips, proof)

    def _starts(self, marks: Floats) -> tuple[Floats, Floats]:
        """Where to search from: no move, and the likeliest change of resolution."""
        spreads = [each.var(axis=(0, 1)).sum() + 1e-12 for each in (marks, self._examples)]
        logs = np.log(spreads[0] / spreads[1]) / 2 + _RESOLUTIONS
        origin = self._scaling.scaled(np.zeros(2))  # which a change of resolution leaves in place
        resized = np.column_stack([np.outer(-np.expm1(logs), origin), logs, logs])
        return np.zeros(4), resized[self._scores(marks, resized).argmax()]

    def _off_the_routes(self, trips: Structs[Sketch], proof: float) -> str | None:
        if (usual := self._model.baseline) is None:
            return None
        seen, routed = trips["seen"].mean(), trips["is_routed"].mean()
        for share, trained, what in (
            (seen, usual.seen_ends, "of trips' ends lie at a gate"),
            (routed, usual.routed_trips, "of trips follow a route"),
        ):
            if share < _LOST**proof * trained:
                return f"only {share:.0%} {what}, against {trained:.0%} in training"
        return None

    @cached_property
    def _paths(self) -> Floats:
        assert self._model.examples is not None
        return self._model.examples[:, 2:].reshape(len(self._model.examples), -1, 2) / THOUSANDTHS

    @cached_property
    def _examples(self) -> Floats:
        """The first, middle and last points of the model's example trips, (N, 3, 2)."""
        return self._paths[:, [0, self._paths.shape[1] // 2, -1]]

    @cached_property
    def _near(self) -> float:
        """How close the two ends of a trip in the trained view come to those of some example."""
        ends = self._examples[:, ::2]
        others = _nearest(ends[self._compared], ends, rank=1)  # the very nearest is itself
        return max(_NEAR * float(np.quantile(others, 0.9)), _LEAST_NEAR)

    @property
    def _compared(self) -> slice:
        return slice(None, None, len(self._examples) // _MOST_COMPARED + 1)

    def _are_near(self, xy: Floats, mark: int) -> Bools:
        """One end alone has far more neighbours than two together, so it must come closer."""
        nearest = _nearest(xy[:, None], self._examples[:, mark, None])
        return np.asarray(nearest <= self._near / 2)

    def _covers(self, marks: Floats) -> bool:
        """Whether most of the trips are like an example, and reach most of the examples' ends."""
        ends, examples = marks[:, ::2], self._examples[:, ::2]
        doors = examples[self._compared].reshape(-1, 1, 2)
        apart = _nearest(ends, examples), _nearest(doors, ends.reshape(-1, 1, 2))
        return all(np.mean(each <= self._near) >= _COVERED for each in apart)

    @cached_property
    def _log_densities(self) -> Floats:
        """Of the examples' first points, of all their points, and of their last. (3, cells)"""
        places = self._paths[:, 0], self._paths.reshape(-1, 2), self._paths[:, -1]
        shares = np.array(
            [np.bincount(cells_of(xy, _GRID), minlength=_GRID**2) / len(xy) for xy in places]
        )
        smooth = sum(weight * blurred(shares, _GRID, width) for width, weight in _BLURS)
        return np.asarray(np.log(smooth * _GRID**2 + _FLOOR))

    def _scores(self, marks: Floats, moves: Floats) -> Floats:
        """The mean log-density of a trip, once each of the moves is undone."""
        # An axis at a time, since a search varies only one.
        x, y = (_undone_along(marks[..., axis], moves[:, axis::2]) for axis in range(2))
        cells = np.broadcast_to(cell_at(x, y, _GRID), (len(moves), *marks.shape[:2]))
        densities = self._log_densities.take(cells + _GRID**2 * np.arange(3))
        return np.asarray((densities @ _WEIGHTS).mean(axis=1))

    def _best_move(self, marks: Floats, move: Floats) -> Floats:
        """A pattern search from `move`, one axis at a time, with ever shorter strides."""
        strides = _FIRST_STRIDES * np.append(np.exp(move[2:]), [1, 1])
        for scale, reach in ((1.0, 3), (0.5, 1), (0.25, 1), (0.12, 1)):
            pattern = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
            for axis in range(2):
                moves = np.tile(move, (len(pattern), 1))
                moves[:, axis::2] += scale * pattern * strides[axis::2]
                move = moves[self._scores(marks, moves).argmax()]
        return move


def _undone_along(marks: Floats, moves: Floats) -> Floats:
    """As `_undone` for one axis, with (shift, stretch) for moves. Moves all alike give one."""
    moves = moves[:1] if (moves == moves[0]).all() else moves
    return np.asarray((marks - moves[:, 0, None, None]) / np.exp(moves[:, 1, None, None]))


def _undone(marks: Floats, moves: Floats) -> Floats:
    """Where the marks would lie without each of the moves, (moves, N, 3, 2)."""
    return np.asarray((marks - moves[:, None, None, :2]) / np.exp(moves[:, None, None, 2:]))


def _nearest(some: Floats, others: Floats, rank: int = 0) -> Floats:
    """The root mean square distance from each of `some` to the nearest of `others`.

    Both are (N, points, 2). With a `rank` of 1, it is to the second nearest.
    """
    a, b = some.reshape(len(some), -1), others.reshape(len(others), -1)
    squares = -2 * a @ b.T
    squares += (b**2).sum(axis=1)
    least = np.partition(squares, rank)[:, rank] if rank else squares.min(axis=1)
    return np.asarray(np.sqrt(np.maximum(least + (a**2).sum(axis=1), 0) / some.shape[1]))


def _in_words(move: Floats, marks: Floats, proof: float) -> str:
    """As in an image, y grows downwards."""
    words = []
    for axis, (ways, side) in enumerate(((("left", "right"), "width"), (("up", "down"), "height"))):
        shift, stretch = move[axis], np.expm1(move[2 + axis])
        # Along an axis that the trips hardly span, a stretch is mere noise.
        if abs(stretch) >= proof * _LEAST_STRETCH and abs(stretch) * marks[..., axis].std() > 0.005:
            words.append(
                f"{'stretched' if stretch > 0 else 'shrunk'} to {1 + stretch:.0%} of its {side}"
            )
        elif abs(shift) >= proof * _LEAST_SHIFT:
            words.append(f"moved {ways[int(shift > 0)]} by {abs(shift):.0%} of the scene")
    return " and ".join(words)
