import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from rarefail.sums import MartingaleSummands


def test_both_readings_of_the_papers_example():
    assert MartingaleSummands(2, 0.5, 20**0.5).variance == pytest.approx(533.3, abs=0.05)
    assert MartingaleSummands(2, 0.5, 15**0.25).variance == pytest.approx(20)


def test_steps_follow_the_recursion():
    steps = MartingaleSummands(2, 0.5, 3).steps(4, rng=0)
    (x1, xi1), (x2, xi2), (x3, xi3) = itertools.islice(steps, 3)
    assert x1 == pytest.approx(2)
    assert x2 == pytest.approx(2 + xi1 * xi2)
    assert x3 == pytest.approx(2 + (0.5 * xi1 + xi2) * xi3)


@pytest.mark.parametrize("a", [-0.8, 0, 0.5])
def test_each_sum_has_the_moments_of_its_own_count(a):
    counts = np.tile([30, 0, 1, 5], 20_000)
    sums = MartingaleSummands(2, a, 1.5).sample_sums(counts, rng=1)
    assert (sums[counts == 0] == 0).all()
    assert (sums[counts == 1] == 2).all()
    for n in (5, 30):
        squares = (sums[counts == n] - 2 * n) ** 2
        exact = 1.5**4 * sum((1 - a ** (2 * k)) / (1 - a**2) for k in range(n))
        assert squares.mean() == pytest.approx(exact, abs=5 * stats.sem(squares))


def test_memory_does_not_grow_with_the_count():
    tracemalloc.start()
    MartingaleSummands(2, 0.5, 1).sample_sums(np.full(2000, 2000), rng=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6  # the whole paths would take 32 MB


@pytest.mark.parametrize("arguments", [(np.nan, 0.5, 1), (2, 1, 1), (2, 0.5, 0)])
def test_bad_parameters(arguments):
    with pytest.raises(ValueError, match="must"):
        MartingaleSummands(*arguments)


@pytest.mark.parametrize("counts", [[-1], [1.5], [[1]], [10**9]])
def test_bad_counts(counts):
    with pytest.raises(ValueError, match=r"counts|limit"):
        MartingaleSummands(2, 0.5, 1).sample_sums(counts)
