import numpy as np
import pytest
from pykalman import KalmanFilter
from scipy import stats

from streamseg.inference.emissions import heading
from streamseg.inference.emissions.flow_field import flow_field_of, pace_by_cell
from streamseg.inference.emissions.weights import Weights
from streamseg.inference.maths.cells import cells_of
from streamseg.model.scaling import Scaling
from streamseg_trainer.hmm.switch_cost import as_events
from streamseg_trainer.prepare.walks import Walks


def test_a_heading_state_scores_the_innovations_of_a_kalman_filter(model):
    random, weights = np.random.default_rng(0), Weights()
    angle, length = random.normal(0.2, 0.3, 15), 0.02
    steps = length * np.column_stack([np.cos(angle), np.sin(angle)])
    xy = np.cumsum([(-0.2, 0.0), *steps], axis=0)
    scorer, eastwards = heading.HeadingScorer(model), len(model.agents)
    scored = scorer.score(as_events(Walks.of([xy])), np.zeros(1, scorer.filter_type))

    pace = (
        pace_by_cell(model.motion.pace)[cells_of(xy[1:] - steps / 2)]
        / Scaling.of(model.bounds).size
    )
    noise = weights.wobble + (weights.slow * pace / length) ** 2
    keep, spread = weights.unknown_persistence, weights.unknown_spread
    oracle = KalmanFilter([[keep]], [[1]], [[(1 - keep**2) * spread]])
    mean, variance, expected = np.zeros(1), np.array([[spread]]), []
    for seen, wobble in zip(angle, noise, strict=True):
        scale = np.sqrt(keep**2 * variance[0, 0] + (1 - keep**2) * spread + wobble)
        density = stats.t.logpdf(seen, weights.tails, keep * mean[0], scale)
        expected.append(weights.heading * (density - stats.t.logpdf(0, weights.tails)))
        mean, variance = oracle.filter_update(
            mean, variance, [seen], observation_covariance=np.array([[wobble]])
        )
    np.testing.assert_allclose(
        scored.scores[1:, eastwards] - weights.unknown_step, expected, atol=2e-3
    )


def test_an_agents_flow_leads_from_its_start_to_its_end(model):
    field, scaling = flow_field_of(model), Scaling.of(model.bounds)
    for place, agent in enumerate(model.agents):
        (middle,) = cells_of(scaling.scaled((agent.start.mean + agent.end.mean)[None] / 2))
        dx, dy = agent.end.mean - agent.start.mean
        assert np.cos(field.heading[place, middle] - np.arctan2(dy, dx)) > 0.9


def test_switches_follow_the_learned_transitions(model):
    agents = len(model.agents)
    scores = heading.switch_scores(model, heading.flow_of(model, flow_field_of(model)))
    rarity = np.log(np.minimum([agents * agent.weight for agent in model.agents], 1))
    scores = scores[:agents, :agents] - rarity
    for row, learned in enumerate(model.transitions):
        others = np.delete(np.arange(agents), row)
        assert scores[row, others[learned[others].argmax()]] == pytest.approx(
            scores[row, others].max()
        )
        assert scores[row, others].max() < 0
