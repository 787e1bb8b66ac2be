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
# # Every horizon from one run
#
# For the price of 400,000 events, [the paper's methods](tables.ipynb) give the risk over a day to
# about 4%. For a year they give only a pair of bounds, each again uncertain by 4%. And every short
# horizon needs a run of its own. Can one run of that length give $U(t)$ itself, for every $t$?
#
# It can, and about twenty times more precisely. Two ideas do it. A Laplace transform turns single
# cycles into the whole curve, with no approximation. And a rough guess at the danger of each state
# steers the cycles far better than balanced biasing does. This chapter goes beyond the paper; it is
# the method that `rarefail unreliability --method cycles` runs.
#
# Recall that a [cycle](cycles.ipynb) is an exponential wait $Z$ of rate $q$, then a short risky time
# $W$, and that it ends in system failure with chance $\gamma$.

# %% tags=["parameters"]
seed = 1
events = 400_000  # in each simulation, as in the paper
repeats = 300  # shorter runs, to count how often the interval is right

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import (
    Component,
    Crew,
    Model,
    Propagation,
    RepairTime,
    brown_bounds,
    example_model,
    simulate_biased,
    simulate_cycles,
    simulate_measures,
    simulate_naive,
    solve_exact,
    theorem5_bounds,
)
from rarefail.markov.families import MIXED, PAIR
from rarefail.markov.moments import BiasedMoments
from rarefail.markov.transform import euler_weights

rng = np.random.default_rng(seed)
effort = {"events": events, "rng": rng}
enough = events >= 400_000
z = stats.norm.ppf(0.995)


def agrees(description, estimates, truths):
    """Check simulated values against exact ones, by their ratio."""
    value, error = (
        np.hstack([getattr(e, name) for e in estimates]) / np.hstack(truths)
        for name in ("value", "standard_error")
    )
    return check.within_error(
        f"{description} (simulated over exact)",
        value,
        1,
        error,
        allowance=1e-6,
        because="the accuracy of the solvers",
    )


# %% [markdown]
# ## From one cycle to the whole curve
#
# The time to failure $T_F$ is a sum of independent cycles, and the Laplace transform of such a sum
# is a product. So split the transform of $W$ by how the cycle ends:
#
# $$
# \begin{aligned}
# \psi(s) &= E\left(e^{-sW}; \text{failure}\right), \\
# \phi(s) &= E\left(1 - e^{-sW}; \text{no failure}\right).
# \end{aligned}
# $$
#
# The wait gives a factor $q/(q+s)$. Then the first cycle either fails, or ends harmlessly and
# leaves us where we began. With $F(s) = E(e^{-sT_F})$, that reads
#
# $$ F = \frac{q}{q+s}\,\bigl(\psi + (1 - \gamma - \phi)\,F\bigr) . $$
#
# Solve for $F$, and divide by $s$ to pass from the density to its integral:
#
# $$ \int_0^\infty e^{-st}\,U(t)\,dt = \frac{q\,\psi(s)}{s\,\bigl(s + q\gamma + q\,\phi(s)\bigr)} . $$
#
# Everything on the right is a mean over *one* cycle, so no weights multiply across cycles. Nothing
# is subtracted either, so a tiny $\gamma$ is safe.
#
# To get $U(t)$ back we use Abate and Whitt's Euler method, which is a weighted sum of the transform
# at a few dozen complex points. Try it on two parallel units that fail at rate $\varepsilon$. There
# $W$ is a single step, of rate $1 + \varepsilon$.

# %%
eps = 1e-6
q, gamma = 2 * eps, eps / (1 + eps)


def transform(s):
    psi = eps / (1 + eps + s)
    phi = s / (1 + eps) / (1 + eps + s)
    return q * psi / (s * (s + q * gamma + q * phi))


def invert(t, damping=20, terms=32):
    s = (damping / 2 + 1j * np.pi * np.arange(terms)) / t
    return np.exp(damping / 2) / t * euler_weights(terms, terms) @ transform(s).real


# %% tags=["hide-input"]
spans = 10.0 ** np.array([-3, 0, 3, 6, 9, 12])
inverted = np.array([invert(t) for t in spans])
solved = solve_exact(PAIR.model(eps), spans).unreliability
show_table(
    {"$t$ (repair times)": spans, "from the transform": inverted, "exact": solved},
    formats={"from the transform": ".4e", "exact": ".4e"},
    caption="""$U(t)$ for the pair. One formula serves from a thousandth of a repair to twice the mean
    time to failure.""",
)
claim.new(
    "new/cycle-transform",
    "The Laplace transform of the unreliability, from one cycle",
    check.close(
        "Inverting it gives what the exact solver gives (their ratio)",
        inverted / solved,
        1,
        atol=1e-7,
        because="the inversion adds $e^{-20}\\,U(3t)$, and the solver errs by less than that",
    ),
)

# %% [markdown]
# For a large system we estimate $\gamma$, $\psi$ and $\phi$ by simulation. The holding times need
# not even be drawn. If a path visits states with total rates $q_x$, then $e^{-sW}$ averages to the
# product of $q_x/(q_x + s)$ along it.
#
# ## Steering by a guess at the answer
#
# In the computing system, a second failure is fatal only if it strikes the group that is already
# hit. Balanced biasing spreads its pushes over all ten groups, and so wastes most of them.
#
# Let $v(x)$ be the chance of failing, from state $x$, before the cycle ends. Suppose that we knew
# it, and in the place of the true chances $P(x, y)$ moved with
#
# $$ P'(x, y) = \frac{P(x, y)\,v(y)}{v(x)} . $$
#
# Every cycle would fail, and its weight would telescope to $v(\text{start}) = \gamma$. There would
# be no variance at all. We do not know $v$, but *any* positive guess at it leaves the estimate's mean
# right, and a good guess leaves little variance. The simulator makes its guess from the model:
#
# 1. It solves for $v$ on a list of the states through which most failures pass. The list has a
#    fixed greatest length, however large the model.
# 2. Beyond the list, it treats each type as a birth-and-death chain of its own, and combines the
#    types through the condition for the system to be up.
# 3. For horizons shorter than a repair it makes further guesses, which favour fast paths.
# 4. Each cycle follows one guess at random, and at least one in twenty follows the true dynamics.
#    Weights are taken against the whole mixture. That keeps them bounded, even if a guess is bad.
#
# The interval comes from the spread of 128 independent batches, by the delta method.
#
# None of the parts is our invention. Nakayama and Shahabuddin credit Carrasco with inverting a
# transform for this problem, and with biasing by the distance to failure. Approximating $v$ to come
# near zero variance is the approach of L'Ecuyer and Tuffin. See the
# [bibliography](../../book/bibliography.md).
#
# ## All the methods, at equal work

# %%
computer = example_model("computing_system")
hours = [4, 16, 64, 256, 1024, 2048, 4096, 8192, 16384]
run = simulate_cycles(computer, hours, events=events, rng=rng)

# %% tags=["hide-input"]
rare_computer, rare_hours = example_model("computing_system_rare"), np.logspace(1, 8, 8)
rare_run = simulate_cycles(rare_computer, rare_hours, **effort)
exact, rare_exact = solve_exact(computer, hours), solve_exact(rare_computer, rare_hours)
show_table(
    {
        "$t$ (hours)": hours,
        "exact": 1e3 * exact.unreliability,
        "one run of cycles": 1e3 * run.unreliability.value,
        "99% interval": run.unreliability.relative_error,
    },
    formats={
        "exact": "#.4g",
        "one run of cycles": "#.4g",
        "99% interval": lambda error: f"±{error:.2%}",
    },
    caption=f"""$U(t)$ in thousandths, at the horizons of Table 1. The same run puts the mean time to
    failure at {run.mttf.value:,.0f} hours ±{run.mttf.relative_error:.2%}; it is {exact.mttf:,.0f}.""",
)

# %% [markdown]
# The next figure sets this beside the paper's methods. A biased run over many cycles
# [reports too small an error](long_horizons.ipynb), so for runs we plot the true error, from the
# exact variance. For the bounds we take the tighter of the two pairs on each side, and plot half the
# distance between the outer ends of their intervals.


# %% tags=["hide-input", "cover"]
def errors_of(model, truth, cycles):
    t, U = truth.times, truth.unreliability
    moments, square = BiasedMoments(model), np.full(len(t), np.inf)
    tame = moments.q * t < 100  # the variance is far off the chart by then
    square[tame] = moments.forced_second_moment(t[tame])
    plain_runs, biased_runs = (
        np.array([simulate(model, horizon, **effort).runs for horizon in t])
        for simulate in (simulate_naive, simulate_biased)
    )
    bounds = simulate_measures(model, **effort).estimate(
        lambda m: np.array([*brown_bounds(m, t), *theorem5_bounds(m, t)])
    )
    width = bounds.high[1::2].min(axis=0) - bounds.low[::2].max(axis=0)
    return {
        "plain simulation": z * np.sqrt((1 / U - 1) / plain_runs),
        "biasing and forcing": z * np.sqrt((square / U**2 - 1) / biased_runs),
        "the best bounds": width / (2 * U),
        "one run of cycles (new)": cycles.unreliability.relative_error,
    }


errors = errors_of(computer, exact, run), errors_of(rare_computer, rare_exact, rare_run)
fig, panels = subplots(1, 2, height=3.5, sharey=True)
titles = "the computing system", "with failures 100 times rarer"
for ax, title, t, curves in zip(
    panels, titles, (hours, rare_hours), errors, strict=True
):
    for (name, error), style in zip(
        curves.items(), ("C6^:", "C1s--", "C2D-.", "C0o-"), strict=True
    ):
        ax.loglog(t, 100 * np.minimum(error, 1e6), style, label=name)
    ax.set(title=title, xlabel="horizon $t$ (hours)", ylim=(0.07, 700))
panels[0].set_ylabel("error of $U(t)$, at 99% confidence")
panels[0].yaxis.set_major_formatter("{x:g}%")
fig.legend(
    *panels[0].get_legend_handles_labels(),
    loc="outside lower center",
    ncols=4,
    columnspacing=1,
    handletextpad=0.4,
    fontsize=9,
)
show_figure(
    fig,
    caption=f"""Lower is better. The first two methods spend {events:,} events on each point, and the
    last two spend that once for the whole curve.""",
    alt="""Two panels of error against horizon. Plain simulation is poor throughout, biasing explodes
    at long horizons, and the bounds are poor at short ones. One run of cycles is flat and far below
    them all.""",
)

# %% tags=["hide-input"]
ours = np.hstack([curves["one run of cycles (new)"] for curves in errors])
theirs = np.hstack([np.min(list(curves.values())[:3], axis=0) for curves in errors])
say(f"""
    At all 17 horizons the error is at most {ours.max():.2%}. The best of the paper's methods is never
    better than {theirs.min():.1%}. Since error falls as the square root of the work, it would need at
    least {round(np.min(theirs / ours) ** 2, -1):.0f} times as many events to catch up. A steered event
    takes longer to simulate; the [benchmarks](../../book/reference/benchmarks.md) allow for that.
""")
claim.new(
    "new/every-horizon",
    "The unreliability at every horizon, from one run of cycles",
    agrees(
        "It finds $U(t)$ at the 17 horizons of Tables 1 and 2",
        [run.unreliability, rare_run.unreliability],
        [exact.unreliability, rare_exact.unreliability],
    ),
    agrees(
        "And both mean times to failure",
        [run.mttf, rare_run.mttf],
        [exact.mttf, rare_exact.mttf],
    ),
    check.at_most(
        "Its 99% intervals are within half a per cent",
        ours,
        0.005,
        because="the accuracy that we promise for these systems",
    ).only_if(enough),
)

# %% [markdown]
# ## Can so narrow an interval be trusted?
#
# Biasing taught us to be wary of small reported errors. So we repeat a run, a tenth as long, many
# times over, and measure each miss in units of the error that the run itself reported.

# %%
trial_hours = [0.5, 24, 8760, 1e6]
trials = {}
for name in ("computing_system", "cooling_plant"):
    model = example_model(name)
    truth = solve_exact(model, trial_hours).unreliability
    short = {"events": events // 10, "rng": rng}
    runs = [simulate_cycles(model, trial_hours, **short) for _ in range(repeats)]
    trials[name.replace("_", " ")] = truth, [r.unreliability for r in runs]

# %% tags=["hide-input"]
right = {
    name: np.sum([u.covers(truth) for u in found], axis=0)
    for name, (truth, found) in trials.items()
}
misses = np.array(
    [[(u.value - U) / u.standard_error for u in found] for U, found in trials.values()]
)
show_table(
    {"$t$ (hours)": trial_hours}
    | {name: count / repeats for name, count in right.items()},
    formats=dict.fromkeys(right, ".1%"),
    caption=f"""How often the 99% interval holds the exact value, in {repeats} runs. Chance alone moves
    such a figure by about {100 * np.sqrt(0.99 * 0.01 / repeats):.1f} points. The cooling plant is a
    synthetic model with spares, priorities and two crews.""",
)
claim.new(
    "new/cycles-coverage",
    "The intervals from one run of cycles are honest",
    check.at_least(
        "They hold the truth as often as they claim (runs)",
        list(right.values()),
        stats.binom.ppf(1e-6, repeats, 0.99),
        because="a true 99% falls below this once in a million",
    ).only_if(enough),
    check.within_error(
        "The misses have a spread of one reported standard error",
        misses.std(axis=1),
        1,
        1 / np.sqrt(2 * repeats),
    ).only_if(enough),
)

# %% [markdown]
# ## Harder systems
#
# The paper's example is kind: its rates are alike, and two failures bring it down. Here are five
# synthetic systems that are not. The last has $3^{40}$ states. Its 40 pairs are repaired
# independently, which the simulator is not told, and which gives us the exact answer as a product.

# %% tags=["hide-input"]
one_repairer = [Crew("repairer")]


def group(name, count, failure_rate, **keys):
    keys = keys if "repair_time" in keys else {"repair_rate": 1} | keys
    return Component(name, count=count, needs=1, failure_rate=failure_rate, **keys)


pairs = [
    group(f"pair_{i}", 2, failing, repair_rate=mending)
    for i, (failing, mending) in enumerate(
        zip(np.geomspace(1e-7, 1e-4, 40), np.geomspace(0.01, 10, 40), strict=True)
    )
]
hard = {
    "very unequal rates": MIXED.model(1e-3),
    "a rare common cause": Model(
        [group("unit", 2, 1e-6, propagates=[Propagation("unit", 1e-6)])]
    ),
    "twelve units deep": Model([group("unit", 12, 1e-3)], crews=one_repairer),
    "not rare at all": Model([group("unit", 4, 0.2)], crews=one_repairer),
    "40 unlike types": Model(pairs),
}
week = [0.5, 24, 168]
truths = [solve_exact(m, week).unreliability for m in list(hard.values())[:-1]]
alone = [solve_exact(Model([pair]), week).unreliability for pair in pairs]
truths.append(-np.expm1(np.log1p(-np.array(alone)).sum(axis=0)))
found = [simulate_cycles(m, week, **effort).unreliability for m in hard.values()]
balanced = [simulate_biased(m, 24, **effort) for m in hard.values()]


def miss(estimate, truth, place=()):
    ratio = np.asarray(estimate.value)[place] / truth
    if ratio == 0:
        return "no failure seen"
    flag = "*" * bool(np.asarray(estimate.unstable)[place])
    return f"{ratio:.3f} ±{np.asarray(estimate.relative_error)[place]:.1%}{flag}"


show_table(
    {
        "System": list(hard),
        "exact $U(24)$": [U[1] for U in truths],
        "biasing / exact": [
            miss(e, U[1]) for e, U in zip(balanced, truths, strict=True)
        ],
        "cycles / exact": [
            miss(e, U[1], 1) for e, U in zip(found, truths, strict=True)
        ],
    },
    caption="""The risk over a day, with the interval that each method reports; * marks an unstable run.
    Biasing seldom draws the common cause, and then finds only half the risk.""",
)
claim.new(
    "new/hard-systems",
    "One run of cycles stays sound on harder systems",
    agrees("It finds $U(t)$ in all five, from half an hour to a week", found, truths),
    check.at_most(
        "Its 99% intervals are within three per cent",
        [u.relative_error for u in found],
        0.03,
        because="the accuracy that we aim at for such systems",
    ).only_if(enough),
)

# %% [markdown]
# ## Repairs that are not exponential
#
# The derivation used only that the *wait* is exponential. When everything works no repair is under
# way, so the system starts afresh whatever the law of the repair times. The simulator then draws
# those times, favouring long ones.
#
# Does the law matter? Take one unit that fails at a small rate $\lambda$, with $k$ cold spares and
# one repairer. The system fails if $k$ more failures fall within the first repair $R$, so
#
# $$ \text{MTTF} \approx \frac{k!}{\lambda^{k+1}\,E(R^k)} . $$
#
# With one spare only the mean repair time counts. With two, its spread does too.

# %%
rate = 1e-6
laws = [RepairTime("fixed", 1), RepairTime("weibull", 1, cv=0.5)]
laws += [RepairTime("gamma", 1, cv=1), RepairTime("lognormal", 1, cv=2)]
lives = {1: [], 2: []}
for spares, found in lives.items():
    for law in laws:
        units = group("unit", 1 + spares, rate, dormant_rate=0, repair_time=law)
        model = Model([units], crews=one_repairer)
        found.append(simulate_cycles(model, 8760, **effort).mttf)

# %% tags=["hide-input"]
mean_squares = np.array([1 + (law.cv or 0) ** 2 for law in laws])
limits = {1: np.full(len(laws), rate**-2), 2: 2 / rate**3 / mean_squares}
show_table(
    {
        "Repair time, of mean 1": [
            "fixed",
            "Weibull, cv 0.5",
            "exponential",
            "lognormal, cv 2",
        ]
    }
    | {
        heading: [
            f"{e.value * rate ** (k + 1):.3f} ±{e.relative_error:.1%}" for e in lives[k]
        ]
        for k, heading in (
            (1, r"one spare, $\lambda^2$ MTTF"),
            (2, r"two, $\lambda^3$ MTTF"),
        )
    }
    | {"$2/E(R^2)$": 2 / mean_squares},
    formats={"$2/E(R^2)$": ".3f"},
    caption="""Here cv is the standard deviation over the mean. With two spares, taking a fixed repair
    for exponential halves the system's life. Taking a lognormal one for exponential flatters it.""",
)
claim.new(
    "new/general-repair",
    "Repair times of any law",
    check.within_error(
        "The simulated MTTF is the formula's, for four laws and one or two spares (their ratio)",
        [[e.value for e in lives[k]] / limits[k] for k in lives],
        1,
        [[e.standard_error for e in lives[k]] / limits[k] for k in lives],
        allowance=100 * rate,
        because=r"the next term in $\lambda$",
    ),
)

# %% [markdown]
# ## What breaks: a system that is never all well
#
# The method lives on returns to the state with everything working. Take 100 units, each mended at
# rate 1 as soon as it fails, and let the system fail when 30 are down. As the mean number of failed
# units rises, such returns become rare themselves, and the cycles long and few.

# %% tags=["hide-input"]
rows = []
for load in (0.1, 1, 3, 5, 7):
    farm = Model([replace(group("unit", 100, load / (100 - load)), needs=71)])
    result = simulate_cycles(farm, 100, **effort)
    (truth,) = solve_exact(farm, 100).unreliability
    length = result.events / result.cycles
    rows.append((load, truth, length, miss(result.unreliability, truth, 0)))
headings = "Mean units down", "exact $U(100)$", "events a cycle", "cycles / exact"
show_table(
    dict(zip(headings, zip(*rows, strict=True), strict=True)),
    formats={"events a cycle": ",.0f"},
    caption="""The error grows with the load, and the interval shows it. Once a cycle passes 100,000
    events, the method refuses.""",
)

# %% [markdown]
# ## What to take away
#
# - The transform of $U(t)$ needs only means over one cycle. That gives every horizon from one run,
#   and it has no gap between bounds.
# - A rough guess at each state's danger is worth far more than a balanced push. Mixing in the true
#   dynamics makes a bad guess cost precision, and not correctness.
# - It covers any law of repair. It needs exponential lifetimes, and a system that is often all well.
#
# The transform is derived above. The accuracy and the coverage are measurements on these systems.
# [Your system](../practice/your_system.ipynb) puts the method to work on a model file.
#
# **Try it.** Set `events = 40_000`. A tenth of the work still beats all of the paper's methods.
