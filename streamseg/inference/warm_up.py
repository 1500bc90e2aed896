"""Loading the kernels, or compiling them the first time, before any input has to wait for it."""

import numpy as np

from streamseg.inference.engine import Engine
from streamseg.inference.options import Options
from streamseg.model.places import NO_PLACES, Places
from streamseg.model.scaling import PACE_GRID
from streamseg.model.types import Agent, Bounds, Dynamics, Gaussian, Model, Motion, Training
from streamseg.tracks.points import Points

_PLACES = Places(
    lines={"middle": [(10.0, 0.0), (10.0, 20.0)]},
    ignore={"corner": [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]},
)


def warm_up() -> None:
    """What every camera needs. The paper's emissions compile when a model first asks for them."""
    _following_someone(NO_PLACES).finish()


def warm_up_the_rest() -> None:
    """What places and live views need. Only the input of a camera with places waits for it."""
    _following_someone(_PLACES).finish()
    engine = _following_someone(_PLACES)
    engine.occupancy()
    engine.live()


def _following_someone(places: Places) -> Engine:
    t, engine = np.arange(20.0), Engine(_corridor(), Options(), places=places)
    engine.push(Points.from_arrays(["walker"] * len(t), t, t, np.full(len(t), 10.0)))
    return engine


def _corridor() -> Model:
    unit = np.eye(2)
    agent = Agent(
        number=0,
        name="across",
        weight=1.0,
        dynamics=Dynamics(unit, np.array([1.0, 0.0]), unit, unit),
        start=Gaussian(np.array([0.0, 10.0]), unit),
        end=Gaussian(np.array([20.0, 10.0]), unit),
        unseen_before=1.0,
        unseen_after=1.0,
        footfall=np.array([[0.0, 1.0, 1.0, 0.0]]),
    )
    return Model(
        method="default",
        step_s=1.0,
        bounds=Bounds(0.0, 0.0, 20.0, 20.0),
        anchor="bottom",
        agents=(agent,),
        transitions=np.ones((1, 1)),
        switch_cost=10.0,
        overlap=False,
        motion=Motion(np.ones((PACE_GRID, PACE_GRID)), longest_step=3.0, jitter=0.1),
        training=Training({}, 0, 0, 0, [], True, 1, []),
    )
