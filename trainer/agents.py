"""Finding the agents: by whole trips' courses, or as the paper does."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import NamedTuple

import numpy as np

from streamseg.arrays import Ints
from streamseg.model.mixture import Mixture

from .em.e_step import Terms, expect
from .em.imda import Fit, Schedule, fit_agents
from .em.initialise import cluster_ends, mixture_of
from .em.model_selection import choose_agents
from .options import TrainOptions
from .prepare.outliers import without_outliers
from .prepare.walks import Walks
from .trips.routes import find_routes, to_count
from .trips.scene import SeenTrips

FEWEST_WALKS = 6
WALKS_PER_AGENT = 3
SHORTEST_TRIP = 3  # positions
LEAST_COVERED = 0.9  # of trips, by the busiest routes, when the user limits their number
MOST_EM_WALKS = 20_000  # more would not move the agents; footfall still comes from all

Progress = Callable[[str], None]  # called with the stage under way, each time that it advances


class Routes(NamedTuple):
    fit: Fit
    walks: Walks
    agent_of_walk: Ints
    trips: list[Ints]  # of each agent, among those that were seen


def by_course(
    whole: Walks,
    seen: SeenTrips,
    everyone: Walks,
    options: TrainOptions,
    random: np.random.Generator,
    progress: Progress,
) -> Routes:
    """Whole trips are sorted into routes by where they went, and iMDA fits an agent to each."""
    shown = np.flatnonzero(whole.lengths >= SHORTEST_TRIP)
    if len(shown) < max(FEWEST_WALKS, options.agents or 1):  # as in a short clip of a crowd
        return by_ends(whole, everyone, options, None, random, progress)
    found = find_routes(seen.paths[shown], seen.places[shown], random)
    sizes = list(map(len, found))
    if sum(sizes[: options.agents]) < LEAST_COVERED * sum(sizes):
        # So few must each stand for many routes, and agents that iMDA finds itself do that better.
        typical = without_outliers(everyone, random).shown
        return by_ends(whole, typical, options, None, random, progress)
    trips: list[Ints] = [
        shown[route] for route in to_count(found, seen.paths[shown], options.agents)
    ]
    walks = whole.take(np.concatenate(trips))
    agent_of_walk = np.repeat(np.arange(len(trips)), list(map(len, trips)))
    every = -(-walks.size // MOST_EM_WALKS)
    sample = np.flatnonzero(
        (np.arange(walks.size) % every == 0) | (np.diff(agent_of_walk, prepend=-1) > 0)
    )
    known, some = agent_of_walk[sample], walks.take(sample)
    on_iteration = partial(progress, f"fitting {len(trips)} routes")
    fit = fit_agents(
        some, mixture_of(some, known), Terms.of(asdict(options)), Schedule(), on_iteration, known
    )
    return Routes(fit, walks, agent_of_walk, trips)


def by_ends(
    whole: Walks,
    walks: Walks,
    options: TrainOptions,
    earlier: Mixture | None,
    random: np.random.Generator,
    progress: Progress,
) -> Routes:
    """As in the paper: iMDA finds the agents itself, from k-means on the walks' two ends."""
    some, terms = walks.sample(MOST_EM_WALKS, random), Terms.of(asdict(options))
    count = options.agents
    if count is None:
        count = choose_agents(some, random)
        if earlier is not None:  # every earlier agent gets its chance to persist
            count = max(count, min(len(earlier.weight), some.size // WALKS_PER_AGENT))
    start = mixture_of(some, cluster_ends(some, count, random, earlier))
    fit = fit_agents(some, start, terms, Schedule(), partial(progress, f"fitting {count} routes"))

    def likeliest(these: Walks) -> Ints:
        return np.asarray(expect(fit.mixtures[-1], these, terms).responsibility.argmax(axis=1))

    shown = np.flatnonzero(whole.lengths >= SHORTEST_TRIP)
    agent_of_trip = likeliest(whole.take(shown)) if len(shown) else shown
    return Routes(fit, walks, likeliest(walks), [shown[agent_of_trip == k] for k in range(count)])
