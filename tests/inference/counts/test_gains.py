from collections import Counter

import numpy as np
import pytest

from streamseg.inference.counts.gains import Gains


def as_counter(gains):
    pairs = [(period, *pair) for period, own in gains.by_period() for pair in own.T.tolist()]
    found = Counter({(period, place): amount for period, place, amount in pairs})
    assert len(found) == len(pairs)
    return found


@pytest.mark.parametrize("seed", range(10))
def test_gains_hold_what_a_counter_does_in_any_order_of_periods(seed):
    random, gains, expected = np.random.default_rng(seed), Gains(), Counter()
    for now in range(-(10**15), -(10**15) + 60):
        periods, lengths = now + random.integers(-3, 4, 5), random.integers(1, 9, 5)
        places = random.choice([0, 1, 2, 3, 70_000], lengths.sum())
        gains.add(periods, lengths, places)
        expected.update(zip(periods.repeat(lengths).tolist(), places.tolist(), strict=True))
        gains.forget_before(now - 10)
        expected = Counter({key: n for key, n in expected.items() if key[0] >= now - 10})
        if random.random() < 0.2:
            gains = Gains.of(dict(gains.by_period()))
        assert as_counter(gains) == expected
        recent = sum(n for (period, _), n in expected.items() if now - 2 <= period < now)
        assert gains.between(now - 2, now)[1].sum() == recent
    assert gains.pairs.shape[1] < 200  # of the 1,500 that were added


def test_gains_that_were_restored_from_columns_are_laid_out_for_the_kernels():
    gains = Gains.of({7: np.array([(1, 5), (2, 6), (3, 7)]).T})
    assert gains.pairs.flags.c_contiguous
    gains.add(np.array([7]), np.array([2]), np.array([2, 4]))
    assert as_counter(gains) == {(7, 1): 5, (7, 2): 7, (7, 3): 7, (7, 4): 1}
