"""A route's course, from the trips that show it."""

import numpy as np

from streamseg.arrays import Floats, Ints
from streamseg.model.scaling import Scaling
from streamseg.model.types import Course, Gaussian

from .params import COURSES
from .scene import SeenTrips


def fit_course(seen: SeenTrips, trips: Ints, scaling: Scaling) -> Course:
    """The commonest gates of these trips, a Gaussian over their outlines, and a path to draw."""
    pairs, counts = np.unique(seen.gates[trips], axis=0, return_counts=True)
    origin, destination = pairs[counts.argmax()].tolist()
    outlines = seen.outlines[trips]
    points, mean = outlines.shape[1], outlines.mean(axis=0)
    off = (outlines - mean).reshape(len(trips), -1)
    apart = np.abs(np.subtract.outer(range(points), range(points)))
    nearness = np.exp(-apart / COURSES.prior_smoothness)
    imagined = COURSES.prior_trips * COURSES.prior_shift**2 * np.kron(nearness, np.eye(2))
    covariance = (off.T @ off + imagined) / (len(trips) + COURSES.prior_trips)
    covariance += COURSES.least_spread**2 * np.eye(2 * points)
    covariance = _short((covariance + covariance.T) / 2 * scaling.size**2)
    named = trips[(seen.gates[trips] == (origin, destination)).all(axis=1)]
    path = scaling.unscaled(_usual_path(seen.paths[named])[::3].round(4))
    return Course(origin, destination, Gaussian(scaling.unscaled(mean).ravel(), covariance), path)


def _usual_path(paths: Floats) -> Floats:
    """The mean of the few most alike paths. The mean of all could run through an obstacle."""
    rows = paths[: COURSES.most_compared].reshape(-1, paths[0].size)
    distances = np.linalg.norm(rows[:, None] - rows, axis=2)
    centre = np.quantile(distances, COURSES.alike, axis=1).argmin()
    return np.asarray(
        paths[np.argsort(distances[centre], kind="stable")[: COURSES.drawn_from]].mean(axis=0)
    )


def _short(values: Floats) -> Floats:
    """Rounded to seven significant digits, to keep the model file small."""
    return np.reshape([float(f"{value:.7g}") for value in values.ravel()], values.shape)
