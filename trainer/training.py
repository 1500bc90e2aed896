"""From recorded tracks to a model."""

from dataclasses import asdict, fields, replace

import numpy as np

from streamseg.arrays import Floats
from streamseg.errors import StreamsegError
from streamseg.model.mixture import Mixture
from streamseg.model.scale import Scale
from streamseg.model.scaling import Scaling
from streamseg.model.types import Model, Motion, Training
from streamseg.tracks.points import Points

from .agents import FEWEST_WALKS, WALKS_PER_AGENT, Progress, by_course, by_ends
from .assembly import agents_of, footfall_of
from .baseline import baseline_of
from .em.history import history_of
from .hmm.baum_welch import fit_transitions
from .hmm.switch_cost import SWITCH_COSTS, calibrated, emissions_of
from .naming import drawn_gates, identified, learned_gates
from .options import TrainOptions
from .prepare.outliers import without_outliers
from .prepare.survey import survey, usable
from .prepare.walks import SHORTEST_WALK, Walks, between_stops, of_tracks, pace_of, resampled
from .trips.courses import fit_course
from .trips.linking import link_tracks
from .trips.scene import plan_of

__all__ = ["Progress", "TrainOptions", "drawn_gates_of", "options_of", "train"]

MOST_TRIAL_WALKS = 2000


def train(
    points: Points,
    options: TrainOptions,
    progress: Progress = lambda stage: None,
    earlier: Model | None = None,
    *,
    gates: dict[str, Floats] | None = None,
    ground: Floats | None = None,
) -> Model:
    """Gates and agents that persist from the `earlier` model keep their names and numbers.

    `gates` are polygons by name; without them, gates are learned. `ground` is a homography.
    """
    random = np.random.default_rng(options.seed)
    scene = survey(points, options.step_s)
    scaling = Scaling.of(scene.bounds)
    tracks = _enough(resampled(scene), options)
    pace = pace_of(tracks)
    motion = Motion(pace * scaling.size, scene.longest_step, scene.jitter)
    everyone = _enough(between_stops(tracks, pace, scene.jitter / scaling.size), options)

    progress("linking tracks")
    points = usable(points)
    scale = Scale.measured(scene.bounds, scene.step_s, motion)
    linked = link_tracks(points, scale)

    progress("finding gates")
    gates = gates or drawn_gates_of(earlier)
    drawn = [scaling.scaled(polygon) for polygon in gates.values()] if gates else None
    plan = plan_of(linked.pieces, scale, drawn, random)
    learned = [scaling.unscaled(polygon.round(4)) for polygon in plan.polygons]
    named = drawn_gates(gates, earlier) if gates else learned_gates(learned, scene.bounds, earlier)

    progress("finding routes")
    whole = of_tracks(scene._replace(points=linked.points), plan.seen.passages, pace)
    if options.method == "default":
        routes = by_course(whole, plan.seen, everyone, options, random, progress)
    else:
        known = Mixture.of(earlier.agents, scaling) if earlier else None
        routes = by_ends(whole, everyone, options, known, random, progress)
    mixture = routes.fit.mixtures[-1]
    courses = [fit_course(plan.seen, own, scaling) if len(own) else None for own in routes.trips]
    footfall = footfall_of(routes.walks, routes.agent_of_walk, mixture)
    agents = identified(
        agents_of(mixture.unscaled(scaling), footfall, courses), named, scene.bounds, earlier
    )
    by_number = np.argsort([agent.number for agent in agents])
    model = Model(
        method=options.method,
        step_s=scene.step_s,
        bounds=scene.bounds,
        anchor=options.anchor,
        agents=tuple(agents[place] for place in by_number),
        transitions=np.full((len(agents), len(agents)), 1 / len(agents)),
        switch_cost=SWITCH_COSTS[0],
        overlap=options.overlap,
        motion=motion,
        training=Training(
            options=asdict(options) | {"gates": "drawn" if gates else "learned"},
            tracks=int(np.count_nonzero(np.bincount(scene.points.track))),
            points=len(scene.points),
            walks=routes.walks.size,
            objective=[round(value, 6) for value in routes.fit.objective],
            converged=routes.fit.converged,
            next_number=max(
                agents[by_number[-1]].number + 1, earlier.training.next_number if earlier else 0
            ),
            history=history_of([stage.take(by_number) for stage in routes.fit.mixtures]),
        ),
        gates=named,
        linking=linked.linking,
        examples=plan.examples,
        ground=earlier.ground if earlier and ground is None else ground,
    )

    progress("learning transitions")
    sequences = emissions_of(model, everyone.sample(MOST_TRIAL_WALKS, random))
    model = replace(model, transitions=fit_transitions(sequences, mixture.weight[by_number]))
    if options.method == "default":
        progress("calibrating")
        commonest = without_outliers(everyone, random).commonest
        model = calibrated(model, commonest.sample(MOST_TRIAL_WALKS, random))
    return replace(model, baseline=baseline_of(model, points))


def _enough(walks: Walks, options: TrainOptions) -> Walks:
    needed = max(FEWEST_WALKS, WALKS_PER_AGENT * (options.agents or 1))
    if walks.size < needed:
        fewer = ", or ask for fewer routes with --agents" if walks.size >= FEWEST_WALKS else ""
        raise StreamsegError(
            f"too few tracks to train on: {walks.size} move for {SHORTEST_WALK} steps "
            f"or more, and {needed} are needed; record for longer{fewer}"
        )
    return walks


def options_of(model: Model) -> TrainOptions:
    """Those that it was trained with. Its record of them also says where its gates came from."""
    recorded, names = model.training.options, {field.name for field in fields(TrainOptions)}
    return TrainOptions(**{name: recorded[name] for name in names & recorded.keys()})


def drawn_gates_of(model: Model | None) -> dict[str, Floats] | None:
    if model and model.gates and model.training.options.get("gates") == "drawn":
        return {gate.name: gate.polygon for gate in model.gates}
    return None
