import numpy as np
import pytest
from scipy.stats import multivariate_normal

from streamseg.inference.emissions.paper import Blocks, _score
from streamseg.inference.emissions.scorer import Scored
from streamseg.inference.tracking import events
from streamseg_trainer.hmm.switch_cost import as_events
from streamseg_trainer.prepare.walks import Walks
from tests.support.agents import first_unseen, oracle_filter, random_mixture, sample_walk


@pytest.mark.parametrize("overlap", [False, True])
def test_the_papers_emissions_are_the_dynamics_of_smoothed_states(overlap):
    random = np.random.default_rng(4)
    mixture = random_mixture(2, random)
    seen = sample_walk(mixture, 0, 10, random)
    scores, bias = np.zeros((10, 2), np.float32), np.zeros(10, np.float32)
    filters = np.zeros((1, 3, 2, 2))
    scored = Scored(as_events(Walks.of([seen])), scores, bias)
    _score(Blocks(mixture, overlap), scored, filters, np.empty((events.AHEAD + 2, 3, 2)))

    for m in range(2):
        noise = multivariate_normal(cov=mixture.process_noise[m])
        for step in range(1, 10):
            known = seen[: step + 1 + events.AHEAD]
            states = oracle_filter(mixture, m, seen[0]).smooth(first_unseen(known))[0]
            misses = states[1:] - states[:-1] @ mixture.transition[m].T - mixture.drift[m]
            steps = 2 if overlap else int(step % 3 != 0)
            expected = noise.logpdf(misses[step - 1 : step - 1 + steps]).sum()
            assert scores[step, m] == pytest.approx(expected, rel=1e-5)
    assert (np.flatnonzero(bias[1:] == 0) + 1).tolist() == (
        [*range(2, 10)] if overlap else [3, 6, 9]
    )
