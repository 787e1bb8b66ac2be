"""Checks on the plain numbers that callers pass in."""

from numbers import Integral, Real

import numpy as np


def positive(value: float, name: str) -> float:
    """Return the value as a float, or raise ValueError unless it is positive and finite."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"The {name} must be a positive, finite number, not {value!r}.")
    return float(value)


def not_negative(value: float, name: str) -> float:
    """Return the value as a float, or raise ValueError unless it is finite and at least 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise ValueError(f"The {name} must be a finite number, 0 or more, not {value!r}.")
    return float(value)


def count(value: int, name: str) -> int:
    """Return the value as an int, or raise ValueError unless it is a whole number from 1 up."""
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"The number of {name} must be an integer, 1 or more, not {value!r}.")
    return int(value)


def tail_probability(confidence: float) -> float:
    """Return the probability that a two-sided interval leaves out on each side."""
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise ValueError(
            f"The confidence must lie between 0 and 1, such as 0.95, not {confidence!r}."
        )
    return (1 - confidence) / 2
