import re

import numba
import numpy as np
import pytest

from streamseg.inference.emissions import heading
from streamseg.inference.emissions.flow_field import flow_field_of
from streamseg.inference.maths import simd


def test_the_fast_logarithm_is_as_close_as_it_says():
    log = numba.njit(lambda x: simd.fast_log(x))
    values = np.geomspace(1e-6, 1e6, 2000, dtype=np.float32)
    assert [log(value) for value in values] == pytest.approx(np.log(values), abs=2e-4)


def test_the_best_state_is_numpys_and_is_found_in_vector_registers():
    best = numba.njit(lambda scores, bonus: simd.best_state(scores, bonus))
    for scores in np.random.default_rng(0).integers(-9, 4, (200, 2, 40)).astype(np.float32):
        assert best(*scores) == scores.sum(axis=0).argmax()
    assert re.search(r"fadd <\d+ x float>", *best.inspect_llvm().values())


def test_the_filters_of_all_states_are_updated_in_vector_registers(model):
    tables = heading.flow_of(model, flow_field_of(model))
    offsets = np.ones((2, len(tables.persistence)), np.float32)

    @numba.njit(error_model="numpy")
    def score(tables, offsets, out):
        heading._score_headings(tables, 0, (0.0, 1.0), offsets, out[0], out[1])

    score(tables, offsets, offsets.copy())
    assert re.search(r"fdiv <\d+ x float>", *score.inspect_llvm().values())
