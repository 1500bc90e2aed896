"""With no model, the ends that a camera has seen at a place sway its later links there."""

import numpy as np
import pytest

from streamseg.inference.engine import Engine
from streamseg.inference.linking.exits import EXIT_GRID, exit_factor, tally_end
from streamseg.inference.linking.params import LINK
from streamseg.inference.linking.rules import link_rules
from streamseg.inference.options import Options
from streamseg.kernels.structs import first_of
from streamseg.model.scale import Scale
from tests.support.walking import batch_of, merged, tick, walk

VIEW = Scale.of_view(1280, 720)


def test_the_odds_are_those_of_a_beta_posterior_and_old_ends_fade():
    rules, tally = first_of(link_rules(VIEW)), np.zeros((2, EXIT_GRID**2), np.float32)
    for is_linked in (True, True, False):
        tally_end(tally, 600, 300, is_linked, rules)
    first = np.array([np.exp(LINK.first_breaks), 1])
    linked, last = LINK.imagined_ends * first / first.sum() + (2, 1)
    expected = (linked / last / first[0]) ** LINK.place_weight
    assert exit_factor(tally, 600, 300, rules) == pytest.approx(expected, rel=0.02)
    assert exit_factor(tally, 100, 300, rules) == 1
    for _ in range(3000):
        tally_end(tally, 600, 300, False, rules)
    assert tally.max() == pytest.approx(LINK.remembered_ends, rel=0.001)


@pytest.mark.parametrize(("leavers", "passages"), [(0, 1), (40, 2)])
def test_a_doubtful_link_is_not_made_where_many_have_left(leavers, passages):
    engine = Engine(VIEW, Options())
    for n in range(leavers):
        engine.push(batch_of(walk(f"{n}", (400, 300), (600, 300), start_s=20 * n)))
    engine.push(batch_of([tick(t) for t in np.arange(800.0, 830)]))
    engine = Engine.restore(engine.save(), None)
    before = walk("a", (400, 300), (600, 300), start_s=830)
    after = walk("b", (680, 330), (900, 330), start_s=before[-1][1] + 2)
    assert len(merged(engine.push(batch_of(before + after)), engine.finish()).passages) == passages
