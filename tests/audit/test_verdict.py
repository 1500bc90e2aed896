import numpy as np
import pytest
from scipy import stats

from streamseg.audit.verdict import judge


def test_the_interval_is_that_of_a_paired_t_test_when_the_tallies_are_equal():
    counts = np.random.default_rng(0).poisson(50, 40)
    found = judge(counts, np.full(40, 50), 40, 0.05)
    expected = stats.ttest_1samp(counts / 50 - 1, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("at_a_time", [1, 2, 3])
@pytest.mark.parametrize(("pairs", "rate"), [(30, 3), (30, 6), (60, 10), (200, 30)])
def test_a_counter_whose_bias_is_on_the_bound_passes_at_most_one_time_in_twenty(
    pairs, rate, at_a_time, sign
):
    """It misses or doubles one group in twenty, and the traffic comes in waves."""
    random = np.random.default_rng(0)
    groups = random.poisson(random.gamma(2, rate / 2 / at_a_time, (2000, pairs)))
    counts = at_a_time * (groups + sign * random.binomial(groups, 0.05))
    verdicts = [
        judge(c, at_a_time * g, 60, 0.05).verdict for c, g in zip(counts, groups, strict=True)
    ]
    assert verdicts.count("pass") <= 0.05 * len(verdicts)
    assert verdicts.count("fail") <= 0.05 * len(verdicts)


def test_errors_that_cancel_do_not_pass():
    tallies = np.full(30, 10)
    assert judge(tallies, tallies, 30, 0.05).verdict == "pass"
    assert judge(tallies + np.tile([4, -4], 15), tallies, 30, 0.05).verdict == "undecided"


@pytest.mark.parametrize(("pairs", "minutes", "each"), [(29, 60, 100), (60, 9, 100), (30, 30, 2)])
def test_a_short_perfect_tally_is_undecided_until_it_is_as_long_as_was_asked(pairs, minutes, each):
    tallies = np.full(pairs, each)
    short = judge(tallies, tallies, minutes, 0.05)
    growth = 1 + short.more_minutes / minutes
    longer = np.full(int(np.ceil(pairs * growth)), each)
    assert (short.verdict, growth < 3) == ("undecided", True)
    assert judge(longer, longer, minutes * growth, 0.05).verdict == "pass"
