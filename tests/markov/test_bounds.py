import numpy as np
import pytest
from random_systems import random_model

from rarefail.markov import brown_bounds, example_model, solve_exact, theorem5_bounds


def test_the_computing_system():
    measures = solve_exact(example_model("computing_system")).measures
    lower, upper = theorem5_bounds(measures, [4, 256, 16384])
    assert 1e3 * lower == pytest.approx([0.0016393, 1.24346, 82.6860], rel=4e-5)
    assert 1e3 * upper == pytest.approx([0.0247428, 1.58231, 96.3814], rel=4e-6)
    assert brown_bounds(measures, 0).upper == pytest.approx(2.3032056e-3, rel=1e-7)


@pytest.mark.parametrize("seed", range(15))
def test_both_pairs_hold_on_random_models(seed):
    model = random_model(np.random.default_rng(seed), types=2, rates=(1e-5, 1e-2))
    exact = solve_exact(model, [0, 0.01, 0.5, 24, 8760, 1e8])
    for bounds in (brown_bounds, theorem5_bounds):
        lower, upper = bounds(exact.measures, exact.times)
        assert np.all(lower <= exact.high)
        assert np.all(upper >= exact.low)
