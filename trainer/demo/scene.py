"""What the demo learns from and plays: the simulated concourse, or a user's tracks."""

import io
import math
from functools import cached_property

from PIL import Image, ImageDraw

from streamseg.arrays import Floats
from streamseg.files.places_file import places_of
from streamseg.model.names import renamed
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.types import Model
from streamseg.tracks.points import Points

from ..simulation.concourse import GATES, HEIGHT, ROUTES, WIDTH, simulate_concourse
from ..simulation.queue import QUEUE_BOX, simulate_queue
from ..simulation.tracker import tracked

_TRAINING_S = 300
_LAP_S = 900
_OPENING_PX = 60  # to each side of a gate
_PLACES = {
    "size": (WIDTH, HEIGHT),
    "lines": {"street door": [(130, 290), (130, 490)]},
    "zones": {"ticket queue": QUEUE_BOX},
}


class Scene:
    """Without `tracks` it is the concourse, with a real tracker's breaks, swaps and ghosts."""

    def __init__(self, tracks: Points | None) -> None:
        self._tracks, self.simulated = tracks, tracks is None

    @cached_property
    def training(self) -> Points:
        if self._tracks is not None:
            return self._tracks
        # Few people turn, or in so short a recording their path could be learned as a route.
        truth = simulate_concourse(_TRAINING_S, turning=0.05, stopping=0.03, whole_tracks=True)
        return tracked(truth.points).points

    @cached_property
    def live(self) -> Points:
        if self._tracks is not None:
            return self._tracks
        crowd = simulate_concourse(_LAP_S, seed=1, whole_tracks=True).points
        return tracked(
            Points.joined([crowd, simulate_queue(_LAP_S)]).in_time_order(), seed=1
        ).points

    @property
    def places(self) -> Places:
        return places_of(_PLACES) if self.simulated else NO_PLACES

    @property
    def agents(self) -> str:
        return str(len(ROUTES)) if self.simulated else "auto"

    def named(self, model: Model) -> Model:
        """Give the learned gates the concourse's names, as a user would with `streamseg rename`."""
        names = {gate.name: _gate(gate.polygon.mean(axis=0)) for gate in model.gates or ()}
        distinct = len(set(names.values())) == len(names)
        return renamed(model, names) if self.simulated and distinct else model

    def background(self) -> bytes:
        return _floor_plan() if self.simulated else b""


def _gate(xy: Floats) -> str:
    return min(GATES, key=lambda gate: math.dist(GATES[gate], xy))


def _floor_plan() -> bytes:
    """A PNG of tiles two metres wide, with an opening in the wall at each gate."""
    plan = Image.new("RGB", (WIDTH, HEIGHT), "#f3f1ec")
    draw = ImageDraw.Draw(plan)
    for edge in range(0, WIDTH, 64):
        draw.line([(edge, 0), (edge, HEIGHT)], "#e4e1d9")
        draw.line([(0, edge), (WIDTH, edge)], "#e4e1d9")
    draw.rectangle((0, 0, WIDTH - 1, HEIGHT - 1), outline="#59616d", width=6)
    for x, y in GATES.values():
        draw.rectangle(
            (x - _OPENING_PX, y - _OPENING_PX, x + _OPENING_PX, y + _OPENING_PX), "#f3f1ec"
        )
    plan.save(file := io.BytesIO(), "png")
    return file.getvalue()
