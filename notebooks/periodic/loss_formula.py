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
# # What outages cost when demand comes in waves
#
# A mobile-phone cell fails about once in two days, and takes about two hours to mend. An outage at
# the evening peak turns away several times the traffic of one in the small hours. How much traffic
# does the cell lose in the long run?
#
# It looks as though we must follow every outage round the clock. Maatouk and his co-authors show
# that we need not. Three averages are enough: the time to a failure, the time to repair it, and
# the demand.
#
# They wrote two papers. The conference paper (ESREL 2022) states the result and leaves out the
# proofs. The journal paper proves it, adds rates of convergence, and relaxes two assumptions. We
# tell one story with the journal's numbering, and give the conference paper's in brackets.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
mean_repair = 2.13  # hours
period = 24  # hours
years = 20  # length of each simulated run
runs = 400

# %% tags=["hide-input"]
import numpy as np
from scipy import integrate, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import OutageModel, Utility

rng = np.random.default_rng(seed)
horizon = period * round(years * 8760 / period)

# %% [markdown]
# ## The model
#
# The cell works for a time $X_1$, is under repair for a time $Y_1$, works for $X_2$, and so on. All
# these times are independent. The up times are exponential with rate $\lambda$. The repair times
# share any law with a finite mean and variance. Repair $j$ ends at
#
# $$ D_j = \sum_{k=1}^{j} (X_k + Y_k) . $$
#
# While it works, the cell delivers a *utility* $U(t)$: traffic, users served, or anything else of
# value. The utility is bounded, never negative, and repeats with period $p$. Let $W(t)$ be 1 while
# the cell is down, and 0 otherwise. The *average loss* up to time $T$ is
#
# $$ L_T = \frac{1}{T} \int_0^T U(t)\, W(t)\, dt . $$
#
# We take the journal paper's own example (eq. 38), a sine wave of traffic in gigabytes an hour.


# %%
def traffic(t):
    return 1.75 * np.sin(2 * np.pi * t / period) + 3


utility = Utility(traffic, period)
up = stats.expon(scale=1 / failure_rate)
cell = OutageModel(up, stats.expon(scale=mean_repair), utility)

# %% tags=["hide-input"]
busy = OutageModel(
    stats.gamma(8, scale=period / 14), stats.gamma(8, scale=period / 40), utility
)
path = busy.sample_outages(4 * period, rng=rng)
t = np.linspace(0, 4 * period, 500)
fig, ax = subplots(height=3)
ax.plot(t, utility(t), label="utility $U(t)$")
for j, (start, end) in enumerate(zip(path.start, path.end, strict=True)):
    down = np.linspace(start, end, 50)
    ax.fill_between(
        down, utility(down), color="C1", label=None if j else "lost: $U(t)\\,W(t)$"
    )
for j, (before, start, end) in enumerate(
    zip([0, *path.end[:2]], path.start, path.end, strict=False)
):
    ax.text((before + start) / 2, 0.2, f"$X_{j + 1}$", ha="center")
    ax.text((start + end) / 2, 0.2, f"$Y_{j + 1}$", ha="center", color="white")
ax.set(
    xlabel="time (hours)", ylabel="traffic (GB per hour)", xlim=(0, t[-1]), ylim=(0, 6)
)
ax.legend(ncols=2, loc="upper right")
show_figure(
    fig,
    caption="""A path of the model, after conference Figure 1. Each outage loses the shaded area, which
    depends on when it falls as well as on how long it lasts. This cell fails more often than the
    paper's, to fill the picture.""",
    alt="A sine wave of traffic over four periods, with the area under it shaded during each outage.",
)
claim.redrawn("maatouk-esrel/figure-1")

# %% [markdown]
# ## Lemma 1: only the time of day matters
#
# Outage $j$ loses the amount
#
# $$ I_j = \int_{D_j - Y_j}^{D_j} U(t)\, dt , $$
#
# and the average loss over the first $n$ cycles of failure and repair is
#
# $$ L_n = \frac{I_1 + \dots + I_n}{D_n} . $$
#
# > **Lemma 1 (conference Lemma 3.1).** In $I_j$ we may replace $D_j$ by its *phase*, $D_j \bmod p$.
#
# The phase is the time of day at which the repair ends. Sliding an outage back by whole periods
# puts the same stretch of utility above it, and that is the whole proof. The outage may then start
# before time 0, so we let $U$ repeat into the past too.
#
# To check it, we compute the loss of one path in two ways: from phases alone, and by numerical
# integration at the outages' real times.

# %%
X = up.rvs(200, random_state=rng)
Y = stats.expon.rvs(scale=mean_repair, size=200, random_state=rng)
D = np.cumsum(X + Y)

phase = D % period
from_phases = utility.integral(phase - Y, phase).sum() / D[-1]
areas = [integrate.quad(traffic, d - y, d)[0] for d, y in zip(D, Y, strict=True)]
from_times = sum(areas) / D[-1]

# %% tags=["hide-input"]
same_loss = check.close(
    "The loss of 200 outages is the same from their phases as from their real times",
    from_phases,
    from_times,
    rtol=1e-8,
    because="accuracy of the quadrature",
)
claim.holds("maatouk/lemma-1", same_loss)
claim.holds("maatouk-esrel/lemma-3.1", same_loss)

# %% [markdown]
# ## Theorem 2: the loss formula
#
# Write $\bar U$ for the mean of the utility over one period.
#
# > **Theorem 2 (conference Theorem 3.3).** The average loss tends in probability to
# >
# > $$ L_\infty = \frac{E[Y]\; \bar U}{E[X] + E[Y]} . $$
#
# Here is the heart of it. Suppose that an outage of length $y$ starts at a phase $v$ that is
# uniform over the period. Its mean loss is
#
# $$
# \begin{aligned}
# & \frac{1}{p} \int_0^p \int_0^y U(v + s)\, ds\, dv \\
# & \quad = \int_0^y \frac{1}{p} \int_0^p U(v + s)\, dv\, ds = y\, \bar U .
# \end{aligned}
# $$
#
# Swapping the integrals does all the work: each moment $s$ of the outage is equally likely to fall
# at any time of day, so it costs $\bar U$ on average. An outage then loses $E[Y]\,\bar U$, and one
# comes every $E[X] + E[Y]$ hours.
#
# Two things remain to be shown: that [phases do become uniform](phases.ipynb), and that
# [averages over outages settle down](limit.ipynb) although the outages depend on each other. First
# we try the formula, on five repair laws that share nothing but their mean.

# %%
repair_laws = {
    "fixed": mean_repair,
    "uniform": stats.uniform(0, 2 * mean_repair),
    "exponential": stats.expon(scale=mean_repair),
    "Weibull, shape 1/2": stats.weibull_min(0.5, scale=mean_repair / 2),
    "lognormal": stats.lognorm(1.5, scale=mean_repair / np.exp(1.5**2 / 2)),
}
times = np.geomspace(period, horizon, 60)
losses = {
    name: OutageModel(up, law, utility).sample_loss(times, runs=runs, rng=rng)
    for name, law in repair_laws.items()
}

# %% tags=["hide-input"]
fig, panels = subplots(1, 2, sharey=True)
for ax, name in zip(panels, ("fixed", "lognormal"), strict=True):
    band = np.quantile(losses[name], [0.05, 0.95], axis=0)
    ax.fill_between(times / 24, *band, alpha=0.25, label="90% of runs")
    ax.semilogx(times / 24, losses[name][:4].T, color="C0", linewidth=0.8)
    ax.axhline(
        cell.loss, color="k", linestyle="--", linewidth=1, label=r"formula $L_\infty$"
    )
    ax.set(
        title=f"{name} repair times", xlabel="time $T$ (days)", ylim=(0, 3 * cell.loss)
    )
panels[0].set(ylabel="average loss $L_T$ (GB per hour)")
panels[0].legend()
show_figure(
    fig,
    caption="""Single runs (thin lines) close in on the same limit under both laws. The law of the
    repair time decides how long that takes, but not where it ends.""",
    alt="In two panels, wandering curves inside a narrowing band approach one dashed level.",
)

final = np.array([sample[:, -1] for sample in losses.values()])
means, errors = final.mean(axis=1), stats.sem(final, axis=1)
show_table(
    {
        "repair law": list(losses),
        "simulated": [f"{m:.4f} ± {e:.4f}" for m, e in zip(means, errors, strict=True)],
        "spread of one run": final.std(axis=1) / cell.loss,
    },
    formats={"spread of one run": ".1%"},
    caption=f"""The loss in GB per hour, from {runs} runs of {years} years, with one standard
    error. The formula gives {cell.loss:.4f}. The last column is the standard deviation of one run, as a share of the limit.""",
)

# %% tags=["hide-input"]
late = times >= horizon / 30
squared_errors = (losses["exponential"][:, late] - cell.loss) ** 2
limit_checks = (
    check.within_error(
        "Simulation meets the formula, for five repair laws", means, cell.loss, errors
    ),
    check.slope(
        "The mean squared error of one run vanishes like $1/T$ (fitted power)",
        times[late],
        squared_errors.mean(axis=0),
        -1,
        atol=5 * 2 / np.sqrt(runs) / np.log(30),
        because="5 standard errors of the slope between the two ends",
    ),
)
claim.holds("maatouk/theorem-2", *limit_checks)
claim.holds(
    "maatouk-esrel/theorem-3.3",
    *limit_checks,
    note="The conference paper allows any repair law. Its formula takes the mean to be finite.",
)

# %% [markdown]
# ## Equation 25: unavailability times mean demand
#
# Engineers know $E[X]$ as the mean time between failures, and $E[Y]$ as the mean time to repair.
# The long-run share of time spent down is the *unavailability*,
#
# $$ \Delta = \frac{E[Y]}{E[X] + E[Y]} , $$
#
# which is one minus the availability. So the formula reads
#
# $$ L_\infty = \Delta\, \bar U $$
#
# (eq. 25, conference eq. 15). A cell that is down 4% of the time loses 4% of its traffic, whatever the
# shape of the day.
#
# An outage need not lose everything. If neighbouring cells pick up part of the load, only a share
# $\beta(t)$ is lost, and we put $\beta U$ in the place of $U$. Take care to average the *product*.
# Neighbours have least room to spare at the peak, so $\beta$ is largest just when $U$ is.


# %%
def share_lost(t):
    return 0.5 + 0.4 * np.sin(2 * np.pi * t / period)


partial = OutageModel(
    up, mean_repair, Utility(lambda t: share_lost(t) * traffic(t), period)
)
partial_losses = partial.sample_loss(horizon, runs=runs, rng=rng)
product_of_means = cell.loss * Utility(share_lost, period).mean

# %% tags=["remove-input"]
say(f"""
    With half the traffic rescued on average, the formula gives {partial.loss:.4f} GB per hour.
    Simulation gives {partial_losses.mean():.4f}, with a standard error of
    {stats.sem(partial_losses):.5f}. Multiplying the two means would give {product_of_means:.4f},
    which is {1 - product_of_means / partial.loss:.0%} too low.
""")

# %% tags=["hide-input"]
fleet = OutageModel(up, repair_laws["exponential"], utility, units=runs)
unit, start, end = fleet.sample_outages(horizon, rng=rng)
downtime = np.bincount(unit, end - start, runs) / horizon
lost = np.bincount(unit, utility.integral(start, end), runs) / horizon
availability_form = (
    check.within_error(
        r"The share of time spent down is $\Delta$",
        downtime.mean(),
        cell.unavailability,
        stats.sem(downtime),
    ),
    check.within_error(
        "A run's loss over its own share of downtime is the mean utility",
        np.mean(lost / downtime),
        utility.mean,
        stats.sem(lost / downtime),
    ),
)
claim.holds(
    "maatouk/equation-25",
    *availability_form,
    check.within_error(
        r"With partial loss, simulation gives $\Delta$ times the mean of $\beta U$",
        partial_losses.mean(),
        partial.loss,
        stats.sem(partial_losses),
    ),
)
claim.holds("maatouk-esrel/equation-15", *availability_form)

# %% [markdown]
# ## Remark 3: many components
#
# > **Remark 3.** For $N$ independent components, a like formula holds for the loss averaged over
# > the components (eq. 26).
#
# Losses add. If component $i$ has unavailability $\Delta_i$ and mean utility $\bar U_i$, then
#
# $$ L_\infty = \frac{1}{N} \sum_{i=1}^{N} \Delta_i\, \bar U_i . $$
#
# The components need share neither their laws nor their periods. We try a district of three kinds
# of cell. A utility can be a table as well as a function: the office cells carry traffic on five
# days of the week, and the rural ones by daylight.

# %%
office = Utility([6, 6, 6, 6, 6, 1, 1], period=168)
daylight = Utility([0.1, 1, 1, 0.3], period=24)
counts = {"town": 10, "office": 6, "rural": 4}
district = {
    "town": OutageModel(up, mean_repair, utility, units=counts["town"]),
    "office": OutageModel(stats.expon(scale=200), 1, office, units=counts["office"]),
    "rural": OutageModel(up, stats.gamma(2, scale=6), daylight, units=counts["rural"]),
}
simulated = [
    kind.sample_loss(52 * 168, runs=runs, warm_up=168, rng=rng)
    for kind in district.values()
]

# %% tags=["hide-input"]
weights = list(counts.values())
overall = np.average(simulated, axis=0, weights=weights)
formulas = [kind.loss for kind in district.values()]
formulas.append(np.average(formulas, weights=weights))
samples = np.array([*simulated, overall])
show_table(
    {
        "cells": [f"{number} {name}" for name, number in counts.items()]
        + [f"all {sum(weights)}"],
        "formula": formulas,
        "simulated": samples.mean(axis=1),
        "standard error": stats.sem(samples, axis=1),
    },
    formats=dict.fromkeys(["formula", "simulated", "standard error"], ".4f"),
    caption=f"The loss per cell of a made-up district, in GB per hour, from {runs} runs of a year.",
)
claim.holds(
    "maatouk/remark-3",
    check.within_error(
        "The formula holds for each kind of cell, and for the district",
        samples.mean(axis=1),
        formulas,
        stats.sem(samples, axis=1),
    ),
    note="The limit needs no independence between components. Independence makes it arrive sooner.",
)

# %% [markdown]
# ## What to take away
#
# - In the long run, the loss is unavailability times mean demand.
# - Of the repair law only the mean matters, and of the demand only its mean over a period.
# - The formula rests on outages having no favourite time of day. The
#   [next chapter](phases.ipynb) shows why they have none, and a [later one](assumptions.ipynb) what
#   happens when they do.
#
# The checks here are numerical evidence for particular laws. The proof takes the next two chapters.
#
# **Try it.** Set `mean_repair = 30`, so that an outage outlasts a whole day. The formula still holds.
