# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,-all
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Three papers, one system
#
# You run a fleet of the [computing systems](../markov/cycles.ipynb) that Nakayama and Shahabuddin
# study. How soon will one fail, what will the failures cost next year, and would you do better to hire a
# second repairer or a faster one?
#
# The three parts of this book were written about different things, yet each answers a piece of that
# question. This chapter puts them side by side, against the exact answer. The system is the paper's.
# The fleet, its revenue and the time to restore a failed system are **synthetic**, made up for the
# example.

# %% tags=["parameters"]
seed = 5
systems = 500  # in the fleet
revenue = 1000.0  # mean earnings of one system, in euros an hour
restore_hours = 6.0  # mean time to bring a failed system back to full health
years = 4000  # simulated years of the fleet

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import (
    brown_bounds,
    example_model,
    simulate_cycles,
    solve_exact,
    theorem5_bounds,
)
from rarefail.periodic import OutageModel, Utility
from rarefail.sums import RandomSum

rng = np.random.default_rng(seed)

# %% [markdown]
# ## The time to failure is a random sum
#
# The system lives in *cycles*. It waits with every unit working, for an exponential time $Z$ of rate
# $q$. Then it spends a short time $W$ under repair, and either recovers or, with a small probability
# $\gamma$, fails. So its time to failure is a sum of cycle lengths, stopped by a rare event. That is
# [Gamboa and Pamphile's sum](../sums/first_order.ipynb), with $\theta = \gamma$ and no spares.
#
# Their approximations need only the mean $\mu$ and the variance $\mu_2$ of a term. We hand them to
# `RandomSum` through a gamma law with those two moments.

# %%
system = example_model("computing_system")
t = np.geomspace(2, 2e5, 41)  # hours
exact = solve_exact(system, t)
cycle = exact.measures

w, w2 = np.array([cycle.mean_w_no_failure, cycle.mean_w2_no_failure]) / (
    1 - cycle.gamma
)
mu = 1 / cycle.q + cycle.mean_w
mu2 = 1 / cycle.q**2 + w2 - w**2
life = RandomSum(stats.gamma(mu**2 / mu2, scale=mu2 / mu), theta=cycle.gamma)

# %% tags=["remove-input"]
say(rf"""
    A cycle lasts {mu:.1f} hours on average, and one in {1 / cycle.gamma:,.0f} fails. The ratio
    $\mu_2/\mu^2$ is {mu2 / mu**2:.3f}, because a cycle is almost all exponential waiting. For
    exponential terms the first order $R_1$ is exact and the second order $R_2$
    [is not](../sums/closed_form.ipynb), so here $R_2$ should lose.
""")

# %% [markdown]
# ## Six answers against the exact one
#
# The *unreliability* $U(t)$ is the chance of a failure by time $t$. We have three approximations to
# it, [two pairs of bounds](../markov/bounds.ipynb), and a
# [simulation of cycles](../markov/every_horizon.ipynb). For a pair of bounds, the fair measure of
# error is half their gap.

# %%
U = exact.unreliability
approximations = {
    "$R_1$": life.first_order(t),
    "$R_2$": life.second_order(t),
    "mended $R_2$": life.mended_second_order(t),
}
bounds = {"Brown": brown_bounds(cycle, t), "Theorem 5": theorem5_bounds(cycle, t)}
simulated = simulate_cycles(system, t, rng=rng).unreliability

# %% tags=["hide-input"]
errors = {name: np.abs(value / U - 1) for name, value in approximations.items()}
gaps = {name: (pair.upper - pair.lower) / (2 * U) for name, pair in bounds.items()}
fig, (left, right) = subplots(1, 2, height=3.8, sharey=True)
for (name, error), style in zip(errors.items(), ("C1--", "C0-.", "C2-"), strict=True):
    left.loglog(t, np.maximum(error, 1e-6), style, label=name)
for (name, gap), style in zip(gaps.items(), ("C3--", "C4-."), strict=True):
    right.loglog(t, gap, style, label=name)
right.loglog(t, simulated.relative_error, "k-", label="cycles, 99%")
left.set(title="approximations", xlabel="horizon $t$ (hours)", ylabel="relative error")
right.set(title="bounds and simulation", xlabel="horizon $t$ (hours)", ylim=(1e-6, 1e3))
left.legend()
right.legend()
show_figure(
    fig,
    caption="""Relative errors in $U(t)$; lower is better. Everything improves with the horizon, except
    the simulation, which is equally good throughout.""",
    alt="""Two log-log panels. On the left the mended approximation lies far below the first order,
    and the second order highest. On the right a flat line for simulation lies under two falling
    lines for the bounds.""",
)

# %% tags=["remove-input"]
delay = (mu**2 - mu2) / (2 * mu)
say(f"""
    Why does the mended $R_2$ do so well? A failure needs time to unfold: on average
    {cycle.mean_w_failure / cycle.gamma:.2f} hours from the first fault. $R_1$ ignores that delay. The
    mended form adds one of about {delay:.2f} hours, which it infers from the variance. The paper's
    $R_2$ errs the other way, and gives the system a {life.second_order(0):.2%} chance of failing
    before it is switched on.
""")

# %% tags=["hide-input"]
largest = {name: np.abs(value - U).max() for name, value in approximations.items()}
beyond_a_day = t >= 24
claim.new(
    "new/one-system",
    "All three theories describe the computing system's time to failure",
    check.at_most(
        "$R_1$ is closer to the exact answer than $R_2$",
        largest["$R_1$"],
        largest["$R_2$"],
        because="both errors are exact",
    ),
    check.close(
        r"The largest error of $R_2$ is $\gamma/2$, as its expansion predicts",
        largest["$R_2$"],
        cycle.gamma / 2,
        rtol=cycle.q * cycle.mean_w,
        because="the share of a cycle spent under repair, which the expansion ignores",
    ),
    check.at_most(
        "Beyond a day, the mended $R_2$ is closer still",
        errors["mended $R_2$"][beyond_a_day].max(),
        errors["$R_1$"][beyond_a_day].max(),
        because="both errors are exact",
    ),
    *(
        check.at_most(
            f"The bounds of {name} hold at every horizon",
            np.abs(U - (pair.lower + pair.upper) / 2),
            (pair.upper - pair.lower) / 2,
            slack=1e-6 * U,
            because="accuracy of the solver",
        )
        for name, pair in bounds.items()
    ),
    check.within_error(
        "Simulated cycles agree with the exact answer",
        simulated.value,
        U,
        simulated.standard_error,
    ),
)

# %% [markdown]
# ## What the failures cost
#
# Now let a failed system be restored to full health, and start again. It alternates between up times
# and outages, while its revenue rises and falls with the day. That is
# [the model of Maatouk et al.](../periodic/loss_formula.ipynb), whose formula says that the loss is
# the unavailability times the mean revenue.
#
# Their up times are exponential, and we have just seen that ours very nearly are. So the only number
# that passes from one theory to the other is the mean time to failure, or MTTF.

# %%
YEAR = 8760
daily = Utility(lambda hour: revenue * (1 - 0.8 * np.cos(2 * np.pi * hour / 24)), 24)
restoring = stats.gamma(2, scale=restore_hours / 2)


def faster(component):
    modes = [replace(m, repair_rate=2 * m.repair_rate) for m in component.modes]
    return replace(component, modes=modes)


designs = {
    "as built": system,
    "second repairer": replace(system, crews=[replace(system.crews[0], size=2)]),
    "twice as fast": replace(system, components=list(map(faster, system.components))),
}
mttfs = {name: solve_exact(design).mttf for name, design in designs.items()}
fleets = {
    name: OutageModel(stats.expon(scale=mttf), restoring, daily, units=systems)
    for name, mttf in mttfs.items()
}

# %% tags=["hide-input"]
to_thousands = systems * YEAR / 1000
expected = {name: to_thousands * fleet.loss for name, fleet in fleets.items()}
losses = {
    name: to_thousands * fleet.sample_loss(YEAR, runs=years, warm_up=168, rng=rng)
    for name, fleet in fleets.items()
}
fig, ax = subplots(height=3)
edges = np.histogram_bin_edges(list(losses.values()), 45)
for (name, loss), colour in zip(losses.items(), ("C0", "C1", "C2"), strict=True):
    filled = name != "second repairer"
    heights = np.histogram(loss, edges)[0]
    ax.stairs(
        heights,
        edges,
        fill=filled,
        color=colour,
        alpha=0.5 if filled else 1,
        label=name,
    )
    ax.axvline(expected[name], color=colour, linestyle="--", linewidth=1)
ax.set(xlabel="revenue lost in a year (thousand euros)", ylabel="simulated years")
ax.legend(title="synthetic fleet")
show_figure(
    fig,
    caption="""Simulated years of the synthetic fleet. Dashed lines mark the formula. It gives the
    mean, and any one year can be far from it.""",
    alt="Three histograms of yearly loss. Two coincide, and the third lies at half their level.",
)
ranges = [
    to_thousands * np.array(fleet.loss_interval(YEAR)) for fleet in fleets.values()
]
show_table(
    {
        "design": list(fleets),
        "MTTF (years)": [mttf / YEAR for mttf in mttfs.values()],
        "formula": list(expected.values()),
        "simulated mean": [
            f"{loss.mean():,.1f} ± {2.58 * stats.sem(loss):.1f}"
            for loss in losses.values()
        ],
        "one year, 99%": [f"{low:,.0f} to {high:,.0f}" for low, high in ranges],
    },
    formats={"MTTF (years)": ".1f", "formula": ",.1f"},
    caption="""Yearly loss of the synthetic fleet, in thousands of euros. The last column is the
    predicted range for a single year.""",
)

# %% tags=["remove-input"]
saving = {name: 1 - loss / expected["as built"] for name, loss in expected.items()}
say(f"""
    A second repairer saves only {saving["second repairer"]:.1%} of the loss. The system usually fails
    at its second fault, before there has been any work for a second pair of hands. Repairing twice as
    fast halves the time in which that second fault can strike, and saves
    {saving["twice as fast"]:.0%}.
""")

# %% tags=["hide-input"]
claim.new(
    "new/priced-outages",
    "The loss formula prices the computing system's outages",
    check.within_error(
        "The simulated mean loss of the synthetic fleet is the formula's, for each design",
        [loss.mean() for loss in losses.values()],
        list(expected.values()),
        [stats.sem(loss) for loss in losses.values()],
    ).only_if(systems * years >= 1e4, "too few outages were simulated"),
)

# %% [markdown]
# ## What to take away
#
# A highly reliable system fails at an almost exponential time. All three theories rest on that, and
# differ in what they add to it. Here is which to use when.
#
# | To get | Use | Beware |
# |---|---|---|
# | $U(t)$ and the MTTF of a modest model | `rarefail unreliability`, which solves it exactly | repair times must be exponential |
# | the same for a large model, or other repair times | `--method cycles` | the system must keep returning to full health |
# | $U(t)$ from an MTTF alone | $1 - e^{-t/\text{MTTF}}$, which is $R_1$ | too high within a few repair times |
# | a guarantee, from the means of a cycle | Theorem 5, or Brown's bounds near the MTTF | both are wide at short horizons |
# | the law of a total, from the law of a term | `RandomSum.cdf` | the terms must be independent |
# | the same from its mean and variance | `mended_second_order` | poor far in the left tail |
# | the expected loss, from up times, repairs and demand | `OutageModel.loss` | failures must not follow the load |
# | the real loss, from an outage log | `rarefail loss` | read its checks of the assumptions |
#
# **Try it.** Set `systems = 20`. The mean loss falls in proportion, but many years now have no outage
# at all, and the predicted range for one year becomes a rough guide only.
