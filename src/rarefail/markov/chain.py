"""List a model's up states, likeliest first, as a Markov chain that may be cut short."""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from rarefail.markov.model import Model
from rarefail.markov.transitions import Rules, State

FAILED, CUT = -1, -2


@dataclass(frozen=True)
class Chain:
    """The transitions out of a model's up states. State 0 has every unit working.

    Attributes
    ----------
    source, target, rate : ndarray
        One entry a transition. A target is a state, ``FAILED``, or ``CUT`` for one left out.
    trigger_rate : ndarray
        For a failure, the rate of the type and mode that set it off; for a repair, 0.
    triggers : ndarray
        For each state, the number of types and modes that can fail.
    """

    source: NDArray[np.intp]
    target: NDArray[np.intp]
    rate: NDArray[np.float64]
    trigger_rate: NDArray[np.float64]
    triggers: NDArray[np.intp]

    @property
    def size(self) -> int:
        """The number of up states."""
        return len(self.triggers)

    @property
    def is_cut(self) -> bool:
        """Whether some states were left out."""
        return bool(np.any(self.target == CUT))

    def per_state(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Add up a value of each transition by the state that it leaves."""
        return np.bincount(self.source, weights=values, minlength=self.size).astype(float)

    def matrix(self, values: NDArray[np.float64]) -> sparse.csr_array:
        """Arrange a value of each transition between up states by source and target."""
        inside = self.target >= 0
        places = self.source[inside], self.target[inside]
        return sparse.csr_array((values[inside], places), shape=(self.size, self.size))


class Explorer:
    """Grows a `Chain`, taking states in the order of the likeliest path that reaches each.

    Attributes
    ----------
    work : float
        The effort so far, in units of one transition of a small model.
    """

    def __init__(self, model: Model, *, lump: bool = True) -> None:
        self.work = 0.0
        self._rules = Rules(model, lump=lump)
        self._is_up = cache(model.is_up)
        texts = [model.up] + [t for c in model.components for t in (c.operates_if, c.repairs_if)]
        self._work_per_visit = len(model.components) / 4 + len("".join(filter(None, texts))) / 100
        # States are numbered as they are seen; `_places` gives their numbers in the chain.
        self._seen: dict[State, int] = {(): 0}
        self._places = [CUT]
        self._distances = [0.0]
        self._frontier: list[tuple[float, int, State]] = [(0.0, 0, ())]
        self._transitions: list[tuple[int, int, float, float]] = []
        self._triggers: list[int] = []

    def grow(self, states: int, work: float = math.inf) -> Chain:
        """Return the chain once it is whole, has this many up states, or has taken this work."""
        while self._frontier and self.work < work:
            distance, number, state = self._frontier[0]
            is_new = self._places[number] == CUT
            is_up = is_new and self._is_up(self._rules.working(state))
            if is_up and len(self._triggers) >= states:
                break
            heapq.heappop(self._frontier)
            self.work += is_new * self._work_per_visit
            if is_up:
                self._places[number] = len(self._triggers)
                self._expand(state, distance)
            elif is_new:
                self._places[number] = FAILED
        source, seen, rate, trigger_rate = np.array(self._transitions).T
        target = np.array(self._places)[seen.astype(np.intp)]
        return Chain(source.astype(np.intp), target, rate, trigger_rate, np.array(self._triggers))

    def _expand(self, state: State, distance: float) -> None:
        failures = list(self._rules.failures(state))
        moves = [(rate, 0.0, after) for rate, after in self._rules.repairs(state)]
        for rate, outcomes in failures:
            moves += [(rate * chance, rate, after) for after, chance in outcomes.items()]
        total, source = sum(move[0] for move in moves), len(self._triggers)
        self._triggers.append(len(failures))
        self.work += len(moves) * (1 + len(state) / 10)
        for rate, trigger_rate, after in moves:
            if rate == 0:  # a product of tiny probabilities can underflow
                continue
            number = self._seen.setdefault(after, len(self._places))
            if number == len(self._places):
                self._places.append(CUT)
                self._distances.append(math.inf)
            reached = distance + math.log(total) - math.log(rate)
            if self._places[number] == CUT and reached < self._distances[number]:
                self._distances[number] = reached
                heapq.heappush(self._frontier, (reached, number, after))
            self._transitions.append((source, number, rate, trigger_rate))
