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


def measure(simulate, runs):
    """Return the best of three rates in events a second of CPU, the mean loss and its error."""
    simulate(2)
    seconds = []
    for _ in range(3):
        began = time.process_time()
        losses = simulate(runs)
        seconds.append(time.process_time() - began)
    return runs * EVENTS_PER_RUN / min(seconds), losses.mean(), stats.sem(losses)


def main():
    our_rate, our_loss, our_error = measure(rarefail_losses, 10_000)
    print("| Program | Million events a second | Loss (standard error) | Our speed-up | Target |")
    print("|---|---|---|---|---|")
    print(f"| rarefail | {our_rate / 1e6:.1f} | {our_loss:.5f} ({our_error:.5f}) | | |")
    peers = [("SimPy", simpy_losses, 300, 20), ("RePyability", repyability_losses, 3000, 2)]
    for name, simulate, runs, target in peers:
        rate, loss, error = measure(simulate, runs)
        if abs(loss - our_loss) > 4 * math.hypot(error, our_error):
            raise SystemExit(f"{name} gives a loss of {loss:.5f}, and rarefail {our_loss:.5f}.")
        ratio = our_rate / rate
        print(f"| {name} | {rate / 1e6:.1f} | {loss:.5f} ({error:.5f}) | {ratio:.1f} | {target} |")


if __name__ == "__main__":
    main()
