"""Time the outage simulation against SimPy and RePyability, on one core.

Each program simulates runs of the cell of Maatouk et al. for ten years. An event is a failure or
a repair. SimPy and rarefail integrate the sine-wave demand over every outage; RePyability has no
time-varying demand and adds up downtime alone. Its first call, which compiles, is not timed.
"""

import math
import random
import time

import numpy as np
import simpy
import surpyval
from repyability import RepairableRBD
from scipy import stats

from rarefail.periodic import OutageModel, Utility

FAILURE_RATE, REPAIR_RATE, PERIOD, HORIZON = 0.019, 0.47, 24, 87_600
OMEGA = 2 * math.pi / PERIOD
EVENTS_PER_RUN = 2 * HORIZON / (1 / FAILURE_RATE + 1 / REPAIR_RATE)

DEMAND = Utility(lambda t: 1.75 * np.sin(OMEGA * t) + 3, PERIOD)
MODEL = OutageModel(stats.expon(scale=1 / FAILURE_RATE), stats.expon(scale=1 / REPAIR_RATE), DEMAND)
DIAGRAM = RepairableRBD(
    [("in", "cell"), ("cell", "out")],
    {
        "cell": {
            "reliability": surpyval.Exponential.from_params([FAILURE_RATE]),
            "repairability": surpyval.Exponential.from_params([REPAIR_RATE]),
        }
    },
)


def rarefail_losses(runs):
    return MODEL.sample_loss(HORIZON, runs=runs, rng=0)


def simpy_losses(runs):
    draw = random.Random(0).expovariate
    totals = [0.0] * runs

    def cell(env, run):
        while True:
            yield env.timeout(draw(FAILURE_RATE))
            start = env.now
            yield env.timeout(draw(REPAIR_RATE))
            swing = math.cos(OMEGA * start) - math.cos(OMEGA * env.now)
            totals[run] += 3 * (env.now - start) + 1.75 * swing / OMEGA

    for run in range(runs):
        env = simpy.Environment()
        env.process(cell(env, run))
        env.run(until=HORIZON)
    return np.array(totals) / HORIZON


def repyability_losses(runs):
    # The options turn off its exact short cuts and its full curve, which leaves plain simulation.
    result = DIAGRAM.availability(
        HORIZON,
        mc_samples=runs,
        seed=0,
        engine="numba",
        curve_points=1,
        control_variate=False,
        conditional=False,
    )
    return (1 - result.uptimes / HORIZON) * DEMAND.mean


# Each program, its number of runs, and the speed-up that we aim at.
PROGRAMS = [
    ("rarefail", rarefail_losses, 10_000, ""),
    ("SimPy", simpy_losses, 300, 20),
    ("RePyability", repyability_losses, 3000, 2),
]


def events_a_second(simulate, runs):
    began = time.process_time()
    simulate(runs)
    return runs * EVENTS_PER_RUN / (time.process_time() - began)


def main():
    losses = [simulate(runs) for _, simulate, runs, _ in PROGRAMS]
    # The programs take turns, so that a slow spell of the machine falls on all of them.
    rates = np.max([[events_a_second(s, n) for _, s, n, _ in PROGRAMS] for _ in range(9)], axis=0)
    print("| Program | Million events a second | Loss (standard error) | Our speed-up | Target |")
    print("|---|--:|--:|--:|--:|")
    for (name, _, _, target), rate, sample in zip(PROGRAMS, rates, losses, strict=True):
        loss, error = sample.mean(), stats.sem(sample)
        if abs(loss - losses[0].mean()) > 4 * math.hypot(error, stats.sem(losses[0])):
            raise SystemExit(f"{name} gives a loss of {loss:.5f}, not {losses[0].mean():.5f}.")
        print(
            f"| {name} | {rate / 1e6:.1f} | {loss:.5f} ({error:.5f}) "
            f"| {rates[0] / rate:.1f} | {target} |"
        )


if __name__ == "__main__":
    main()
