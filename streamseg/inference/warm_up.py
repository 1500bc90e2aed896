"""Loading the kernels, or compiling them the first time, before any input has to wait for it."""

import numpy as np

from streamseg.inference.decoding.segmenter import NO_SEGMENTS, decode
from streamseg.inference.emissions.scorer import blank_scores
from streamseg.inference.engine import Engine
from streamseg.inference.ingest.clock import check_times, new_clock
from streamseg.inference.ingest.id_index import IdIndex
from streamseg.inference.ingest.slots import Slots
from streamseg.inference.ingest.validation import Rows
from streamseg.inference.linking.chains import Chains
from streamseg.inference.linking.rules import as_array, link_rules
from streamseg.inference.linking.tracklets import TRACKLET
from streamseg.inference.options import Options
from streamseg.inference.pipeline import Pipeline
from streamseg.inference.tracking.events import BY_END, EVENT
from streamseg.inference.tracking.lifecycle import close_tracks, follow
from streamseg.inference.trips.judging import judge
from streamseg.model.scaling import PACE_GRID
from streamseg.model.types import Agent, Bounds, Dynamics, Gaussian, Model, Motion, Training
from streamseg.tracks.points import Batch, Points


def warm_up() -> None:
    """All that input needs. The paper's emissions compile when a model first asks for them."""
    _following_someone().finish()


def warm_up_the_rest() -> None:
    """What live views need, and crowds. Input need not wait for it."""
    _following_someone().live()
    IdIndex([])


def warm_up_for_trainer() -> None:
    """A trainer that starts beside us compiles linking, and then looks for these in this order."""
    model, rows, no_events = _corridor(), Rows.blank(0), np.empty(0, EVENT)
    pipeline = Pipeline(model, Options())
    tracks, shared, tables = pipeline.tracks, pipeline.shared, pipeline.tables
    check_times(rows, -1, new_clock(), pipeline.clock_rules, False)
    follow(rows, (0, 0), tracks, shared, pipeline.rules, no_events)
    close_tracks(pipeline.open_slots(), BY_END, tracks, shared, pipeline.rules, no_events)
    judge(np.zeros(0, TRACKLET), [], tables.atlas, as_array(tables.link_rules), ended=True)
    scored = blank_scores(no_events, pipeline.scorer.states)
    decode(pipeline.decoder, pipeline.trellises, scored, 0, rows.verdict, NO_SEGMENTS)


def warm_up_linking() -> None:
    model = _corridor()
    rules = link_rules(model.step_s, model.bounds, model.motion, None)
    list(Chains(rules, (1.0, 1)).finish(0.0, Slots(1)))


def _following_someone() -> Engine:
    t, engine = np.arange(20.0), Engine(_corridor(), Options())
    engine.push(Batch.of(Points.from_arrays(["walker"] * len(t), t, t, np.full(len(t), 10.0))))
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
