"""How large and how quick things are in a camera's view: all that tracking and linking need."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from streamseg.arrays import Floats
from streamseg.errors import StreamsegError
from streamseg.model.scaling import PACE_GRID, Scaling
from streamseg.model.types import Bounds, Model, Motion

# What is assumed of a view that nothing was learned of. Lengths are shares of its longer side.
_STEP_S = 0.5
_SPEED = 0.05  # a second: crossing takes 20 s, between a station's hall and a shop's door
_TOP_SPEED = 0.3  # a second: a car close by
_JITTER = 0.002  # a few pixels


@dataclass(frozen=True, eq=False)
class Scale:
    """Lengths are in the units of the tracks."""

    bounds: Bounds  # of the view
    step_s: float  # the time step to which tracks are resampled
    pace: Floats  # the usual length of a step, over a grid, (PACE_GRID, PACE_GRID)
    reach: float  # the longest step that anyone makes
    jitter: float  # the tracker's noise, as a standard deviation

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls.measured(model.bounds, model.step_s, model.motion)

    @classmethod
    def measured(cls, bounds: Bounds, step_s: float, motion: Motion) -> Self:
        reach, jitter = float(motion.longest_step), float(motion.jitter)
        return cls(Bounds(*map(float, bounds)), float(step_s), motion.pace, reach, jitter)

    @classmethod
    def of_view(cls, width: float, height: float) -> Self:
        """For a camera with no model, whose picture has a corner at (0, 0)."""
        if not (0 < width < np.inf and 0 < height < np.inf):
            raise StreamsegError(f"a view's size must be positive, not {width} by {height}")
        size = max(width, height)
        pace = np.full((PACE_GRID, PACE_GRID), _SPEED * size * _STEP_S)
        motion = Motion(pace, _TOP_SPEED * size * _STEP_S, _JITTER * size)
        return cls.measured(Bounds(0, 0, width, height), _STEP_S, motion)

    @property
    def scaling(self) -> Scaling:
        return Scaling.of(self.bounds)

    @property
    def size(self) -> float:
        """The view's longer side."""
        return self.scaling.size
