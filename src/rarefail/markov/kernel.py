"""The compiled event loops: the paper's biasing, and biasing by a guide.

Everything that they call is in this file, because numba's cache does not notice a change to a
callee in another. They allocate nothing and hold no lock, so threads run them side by side. The
records that they work on are laid out in `rarefail.markov.encoding`.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np

Record = Any
Generator = np.random.Generator

FCFS, SHARED, NONPREEMPTIVE = range(3)
FIXED, GAMMA, WEIBULL, LOGNORMAL = range(4)
# How a loop ended.
DONE, TOO_LONG, TOO_MANY_FAILED, STUCK = range(4)
# Where an edge of the guide leads, if not to one of its nodes.
DOWN, ALL_UP, UNLISTED = -1, -2, -3
# A move is a mode that fails, or a propagation that misses, or REPAIR - j to repair the j-th unit.
MISS, REPAIR = -1, -2
# A guide holds this many ways to sample at once. Way 0 follows the true dynamics.
WAYS = 8
SMALLEST_VALUE = 1e-280

# Without numba's reference counts, which threads would fight over.
_entry = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
_inner = numba.njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_inline = numba.njit(
    error_model="numpy",
    _nrt=False,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    forceinline=True,
)


# The dynamics. A state lists its failed units crew by crew, in the order of service.


@_inline
def _holds(system: Record, state: Record, question: int) -> bool:
    while question > 1:
        branch = system.first_branch[question]
        while state.failed[system.asks[question]] >= system.limit[branch]:
            branch += 1
        question = system.leads_to[branch]
    return question == 1


@_inline
def _is_down(system: Record, state: Record) -> bool:
    """Test ``up``, unless nothing that it depends on has changed since the last test."""
    if not state.untested:
        return False
    state.untested = False
    return not _holds(system, state, system.up)


@_inline
def _type_rate(system: Record, i: int, failed: int, operates: bool) -> float:
    working = system.count[i] - failed
    active = min(working, system.needs[i]) if operates else 0
    return active * system.failure_rate[i] + (working - active) * system.dormant_rate[i]


@_inner
def _refresh(system: Record, state: Record) -> None:
    for i in range(system.types):
        operates = _holds(system, state, system.operates_if[i])
        state.rate[i] = _type_rate(system, i, state.failed[i], operates)
        state.repairable[i] = _holds(system, state, system.repairs_if[i])


@_inner
def _dispatch(system: Record, state: Record) -> None:
    """Give the free repairers of non-pre-emptive crews to the units that wait."""
    end = 0
    while end < state.units:
        start, crew, busy = end, system.crew[system.type[state.mode[end]]], 0
        while end < state.units and system.crew[system.type[state.mode[end]]] == crew:
            state.started[end] &= state.repairable[system.type[state.mode[end]]]
            busy += state.started[end]
            end += 1
        while system.discipline[crew] == NONPREEMPTIVE and busy < system.crew_size[crew]:
            best, priority = -1, -math.inf
            for j in range(start, end):
                i = system.type[state.mode[j]]
                if state.repairable[i] and not state.started[j] and system.priority[i] > priority:
                    best, priority = j, system.priority[i]
            if best < 0:
                break
            state.started[best] = True
            busy += 1


@_inline
def _count_change(system: Record, state: Record, i: int, change: int) -> None:
    before = state.failed[i]
    state.failed[i] = before + change
    state.untested |= max(before, before + change) >= system.first_limit[i]
    if system.has_conditions:
        _refresh(system, state)
    else:
        state.rate[i] = _type_rate(system, i, before + change, np.bool_(True))
    if system.has_dispatch:
        _dispatch(system, state)


@_inline
def _shift(system: Record, state: Record, source: int, target: int) -> None:
    state.mode[target] = state.mode[source]
    if system.timed | system.has_dispatch:
        state.started[target] = state.started[source]
        state.work[target] = state.work[source]


@_inline
def _take_down(system: Record, state: Record, mode: int) -> None:
    j = state.units
    while j > 0 and system.rank[state.mode[j - 1]] > system.rank[mode]:
        _shift(system, state, j - 1, j)
        j -= 1
    state.mode[j], state.started[j], state.work[j] = mode, False, -1.0
    state.units += 1
    _count_change(system, state, system.type[mode], np.int64(1))


@_inline
def _repair(system: Record, state: Record, unit: int) -> None:
    i = system.type[state.mode[unit]]
    state.units -= 1
    for j in range(unit, state.units):
        _shift(system, state, j + 1, j)
    _count_change(system, state, i, np.int64(-1))


@_inner
def _reset(system: Record, state: Record) -> None:
    for i in range(system.types):
        state.failed[i] = 0
    state.units, state.entry, state.untested = 0, -1, False
    _refresh(system, state)


@_inline
def _serve(system: Record, state: Record) -> float:
    """Set the speed of each repair, and return the total rate of repair."""
    total, crew, free, end = 0.0, -1, 0.0, 0
    while end < state.units:
        start, i = end, system.type[state.mode[end]]
        if system.crew[i] != crew:
            crew = system.crew[i]
            free = system.crew_size[crew]
        sharing = state.repairable[i] * 1.0
        end += 1
        if system.discipline[crew] == SHARED:
            while (
                end < state.units and system.level[system.type[state.mode[end]]] == system.level[i]
            ):
                sharing += state.repairable[system.type[state.mode[end]]]
                end += 1
        elif system.discipline[crew] == NONPREEMPTIVE:
            sharing = state.started[start] * 1.0
        taken = min(free, sharing)
        free -= taken
        speed = taken / max(sharing, 1.0)
        for j in range(start, end):
            state.speed[j] = speed * state.repairable[system.type[state.mode[j]]]
            total += state.speed[j] * system.repair_rate[state.mode[j]]
    return total


@_inner
def _draw_work(system: Record, mode: int, power: int, rng: Generator) -> float:
    """Draw a repair time from its density times the given power of the time."""
    shape, scale = system.shape[mode], system.scale[mode]
    if system.law[mode] == FIXED:
        return scale
    if system.law[mode] == LOGNORMAL:
        return scale * math.exp(shape * (rng.standard_normal() + power * shape))
    if system.law[mode] == GAMMA:
        return scale * rng.standard_gamma(shape + power)
    return scale * rng.standard_gamma(1 + power / shape) ** (1 / shape)


@_inner
def _next_completion(state: Record) -> tuple[int, float]:
    unit, wait = -1, math.inf
    for j in range(state.units):
        if state.speed[j] > 0 and state.work[j] / state.speed[j] < wait:
            unit, wait = j, state.work[j] / state.speed[j]
    return unit, wait


@_inner
def _advance(state: Record, time: float) -> None:
    for j in range(state.units):
        if state.speed[j] > 0:
            state.work[j] = max(0.0, state.work[j] - state.speed[j] * time)


@_inline
def _truncated_exponential(rate: float, limit: float, rng: Generator) -> float:
    return -math.log1p(rng.random() * math.expm1(-rate * limit)) / rate


# The paper's methods.


@_inline
def _draw_mode(system: Record, i: int, rng: Generator) -> int:
    mode, last = np.int64(system.first_mode[i]), system.first_mode[i + 1] - 1
    if mode < last:
        u = rng.random()
        for other in range(mode, last):
            u -= system.probability[other]
            mode += u >= 0
    return mode


@_inline
def _draw_type(system: Record, state: Record, point: float) -> int:
    chosen = 0
    for i in range(system.types):
        if state.rate[i] > 0:
            chosen = i
            point -= state.rate[i]
            if point < 0:
                break
    return chosen


@_inline
def _draw_repair(system: Record, state: Record, point: float) -> int:
    chosen = 0
    for j in range(state.units):
        chosen = j if (point >= 0) & (state.speed[j] > 0) else chosen
        point -= state.speed[j] * system.repair_rate[state.mode[j]]
    return chosen


@_entry
def walk_balanced(
    system: Record, state: Record, plan: Record, tally: Record, rng: Generator
) -> int:
    """Simulate runs to ``plan.horizon``, or cycles if it is infinite, and add them to the tally.

    ``plan.theta`` is the share of failures under balanced failure biasing (section 2.3), or 0 for
    the true dynamics.
    """
    theta, horizon = plan.theta, plan.horizon
    one_cycle = horizon == math.inf
    _reset(system, state)
    while tally.events < plan.events and tally.runs < plan.runs:
        weight, time, spread, events, down = 1.0, 0.0, 0.0, 0, False
        while not down:
            events += 1
            if events > plan.longest:
                return TOO_LONG
            failing, candidates = 0.0, 0
            for i in range(system.types):
                failing += state.rate[i]
                candidates += system.mode_count[i] * (state.rate[i] > 0)
            repairing = _serve(system, state)
            total = failing + repairing
            if total == 0:
                if one_cycle:
                    return STUCK
                break

            timed = system.timed and repairing > 0
            unit, wait = -1, 0.0
            if timed:
                for j in range(state.units):
                    if state.speed[j] > 0 and state.work[j] < 0:
                        state.work[j] = _draw_work(system, state.mode[j], np.int64(0), rng)
                unit, wait = _next_completion(state)
                chance, rest = -math.expm1(-failing * wait), math.exp(-failing * wait)
            else:
                chance, rest = failing / total, repairing / total

            u = rng.random()
            biased = theta if theta > 0 and chance > 0 and repairing > 0 else chance
            fails = u < biased
            if timed:
                wait = _truncated_exponential(failing, wait, rng) if fails else wait
                _advance(state, wait)
            elif one_cycle:
                # Given the path, W's first two moments are known, so no time need be drawn.
                wait = (events > 1) / total
                spread += wait * wait
            elif events == 1 and plan.forcing:
                wait = _truncated_exponential(total, horizon, rng)
                weight = -math.expm1(-total * horizon)
            else:
                wait = rng.standard_exponential() / total
            time += wait
            if time > horizon:
                break

            if fails:
                if state.units > system.most_failed:
                    return TOO_MANY_FAILED
                if theta > 0:
                    mode = min(int(u / biased * system.modes), system.modes - 1)
                    while state.rate[system.type[mode]] == 0:
                        mode = int(rng.random() * system.modes)
                    i = system.type[mode]
                    share = state.rate[i] * system.probability[mode] / failing
                    weight *= chance * share * candidates / biased
                else:
                    i = _draw_type(system, state, u / biased * failing)
                    mode = _draw_mode(system, i, rng)
                _take_down(system, state, mode)
                for entry in range(system.first_entry[i], system.first_entry[i + 1]):
                    target = system.target[entry]
                    hit = rng.random() < system.propagation[entry]
                    if hit and state.failed[target] < system.count[target]:
                        _take_down(system, state, _draw_mode(system, target, rng))
            else:
                if theta > 0:
                    weight *= rest / (1 - biased)
                if not timed:
                    unit = _draw_repair(system, state, (u - biased) / (1 - biased) * repairing)
                _repair(system, state, unit)
            down = _is_down(system, state)
            if one_cycle and state.units == 0:
                break

        while state.units > 0:
            _repair(system, state, state.units - 1)
        tally.runs += 1
        tally.events += events
        tally.failures += down
        tally.weight += weight
        tally.weight_squared += weight * weight
        # The samples of gamma and E(W; failure), or of E(W; no failure) and E(W^2; no failure).
        if down or one_cycle:
            k = 0 if down else 2
            first = weight if down else weight * time
            second = weight * time if down else weight * (time * time + spread)
            tally.sums[k] += first
            tally.sums[k + 1] += second
            tally.products[k, k] += first * first
            tally.products[k, k + 1] += first * second
            tally.products[k + 1, k + 1] += second * second
            tally.largest = max(tally.largest, weight * down)
    return DONE
