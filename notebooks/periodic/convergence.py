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
# # How long is the long run?
#
# The [loss formula](loss_formula.ipynb) is a limit. An operator who compares it with last week's
# losses wants to know whether a week is long enough.
#
# The journal paper gives three answers, for an error of 10%. One cell needs 350 cycles of failure and
# repair, which is over two years. A hundred cells need a week, and 660 cells need 41 hours. Each
# figure is the mean of a random time. We recompute all three, and look at the spread behind them.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
repair_rate = 0.47  # per hour
accuracy = 0.1  # relative error that counts as converged
runs = 1000

# %% tags=["hide-input"]
import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import OrnsteinUhlenbeck, OutageModel, Utility

rng = np.random.default_rng(seed)
paper_values = (failure_rate, repair_rate, accuracy) == (0.019, 0.47, 0.1)
PAPER_RUNS = 100


def against_paper(description, sample, printed):
    """Compare a mean with a printed one, allowing for the sampling error of both."""
    error = sample.std() * np.sqrt(1 / sample.size + 1 / PAPER_RUNS)
    return check.within_error(description, sample.mean(), printed, error).only_if(
        paper_values
    )


# %% [markdown]
# ## What "converged" means
#
# Let $L_T$ be the loss averaged up to time $T$, and $L_\infty$ its limit. The paper's *relative
# error* divides by the running loss:
#
# $$ \frac{|L_T - L_\infty|}{L_T} . $$
#
# This error dips under 10% and comes out again, often many times. The *convergence time* is the
# moment from which it stays under for good. Nobody watching can know that this moment has come, but a
# simulation can, by running far beyond it.
#
# We use the paper's cell: exponential up and repair times, and a daily sine wave of traffic. Every
# cell is up at time 0, when the traffic is at its mean and rising.

# %%
utility = Utility(lambda t: 1.75 * np.sin(2 * np.pi * t / 24) + 3, 24)
up, repair = stats.expon(scale=1 / failure_rate), stats.expon(scale=1 / repair_rate)
cell = OutageModel(up, repair, utility)


def outside(losses):
    return abs(losses - cell.loss) >= accuracy * losses


def converged_at(losses, times):
    """For each run, the first of the times after its last error of `accuracy` or more."""
    last_outside = (outside(losses) * np.arange(1, times.size + 1)).max(axis=-1)
    return times[np.minimum(last_outside, times.size - 1)]


# %% [markdown]
# ## Figure 6: one cell takes 350 cycles
#
# For one cell the paper counts cycles, and reads the loss $L_n$ at the end of the $n$-th repair.

# %%
n = np.arange(1, round(35 / accuracy**2) + 1)


def one_cell():
    Y = rng.exponential(1 / repair_rate, n.size)
    D = np.cumsum(rng.exponential(1 / failure_rate, n.size) + Y)
    return np.cumsum(utility.integral(D - Y, D)) / D


paths = np.array([one_cell() for _ in range(2 * runs)])
cycles = converged_at(paths, n)

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
left.axhspan(
    cell.loss / (1 + accuracy),
    cell.loss / (1 - accuracy),
    color="0.88",
    label=f"within {accuracy:.0%}",
)
for path, moment in zip(paths[:3], cycles, strict=False):
    (line,) = left.semilogx(n, path, linewidth=1)
    left.plot(
        moment,
        path[moment - 1],
        "o",
        color=line.get_color(),
        markeredgecolor="k",
        markersize=6,
    )
left.set(
    xlabel="cycles $n$",
    ylabel="loss $L_n$ (GB per hour)",
    xlim=(3, n[-1]),
    ylim=(0, 2 * cell.loss),
)
left.legend(loc="lower right")
right.hist(cycles, np.linspace(0, n[-1] / 1.75, 41), alpha=0.7)
right.axvline(cycles.mean(), color="k", linewidth=1, label="our mean")
right.axvline(350, color="C1", linestyle="--", label="printed")
right.set(xlabel="cycles to converge", ylabel="runs")
right.legend()
show_figure(
    fig,
    caption="""Three runs, after Figure 6, with a dot where each enters the band for good (left). Over
    all the runs that moment varies enormously (right).""",
    alt="Left, three wandering curves settle into a grey band. Right, a histogram with a long right tail.",
)
first_entry = n[np.argmax(~outside(paths), axis=1)]
say(f"""
    The mean is {cycles.mean():.0f} cycles, with a standard error of {stats.sem(cycles):.0f}. The
    definition matters: the error *first* comes under {accuracy:.0%} after only
    {first_entry.mean():.0f} cycles on average.

    The paper names a number of runs only for its Figure 8, where it is {PAPER_RUNS}. If its other means
    rest on as many, this one has a standard error of {cycles.std() / np.sqrt(PAPER_RUNS):.0f}. We allow
    for that whenever we compare, so these checks can confirm the size of a printed figure but not its
    digits.
""")

# %% tags=["hide-input"]
claim.holds(
    "maatouk/one-cell-350-cycles",
    against_paper(
        "The mean number of cycles to converge is the printed one", cycles, 350
    ),
)
late = np.geomspace(n[-1] / 25, n[-1], 8).astype(int)
claim.holds(
    "maatouk/figure-6",
    check.slope(
        r"The root mean square error of $L_n$ falls like $1/\sqrt{n}$ (fitted power)",
        late,
        np.sqrt(np.mean((paths[:, late - 1] - cell.loss) ** 2, axis=0)),
        -0.5,
        atol=5 / np.sqrt(2 * runs) / np.log(25) + 0.01,
        because="5 standard errors of the slope, plus terms in $1/n$",
    ).only_if(accuracy <= 0.2),  # else the runs are too short to show the rate
    note="""The paper calls the speed inversely proportional to $n$. That is true of the variance: to
    halve the error takes four times as long.""",
)

# %% [markdown]
# ## Figure 7: 660 cells take 41 hours
#
# In a network, the loss is averaged over the cells as well as over time. Their errors are
# independent, and mostly cancel. Cells fail at different moments, so we now count hours. We read each
# run every half hour, or at 4,000 even steps where it is longer than that.


# %%
def watch(cells, runs, noise=None):
    network = OutageModel(up, repair, utility, units=cells)
    # Far beyond almost every last exit.
    horizon = 2 * network.observation_time(accuracy) + 150
    times = np.arange(1, min(2 * horizon, 4000)) * max(0.5, horizon / 4000)
    return times, network.sample_loss(times, runs=runs, noise=noise, rng=rng)


watched = {1: watch(1, runs // 4), 100: watch(100, runs), 660: watch(660, runs)}
hours = {
    cells: converged_at(losses, times) for cells, (times, losses) in watched.items()
}

# %% tags=["hide-input"]
fig, ax = subplots()
for cells, colour, label in ((660, "C0", "660 cells"), (1, "C1", "one cell")):
    times, losses = watched[cells]
    ax.fill_between(
        times,
        *np.quantile(losses, [0.05, 0.95], axis=0),
        color=colour,
        alpha=0.2,
        linewidth=0,
    )
    ax.semilogx(times, losses[0], color=colour, linewidth=1.2, label=label)
    ax.axvline(hours[cells].mean(), color=colour, linestyle=":")
for edge in (1 + accuracy, 1 - accuracy):
    ax.axhline(cell.loss / edge, color="k", linestyle="--", linewidth=0.8)
ax.set(
    xlabel="time $T$ (hours)",
    ylabel="loss per cell $L_T$ (GB per hour)",
    xlim=(1, None),
    ylim=(0, 2 * cell.loss),
)
ax.legend(loc="upper right")
show_figure(
    fig,
    caption="""One run of each size, after Figure 7, inside the band that holds 90% of runs. Dashed lines
    mark the allowed error, and dotted ones the mean convergence times. The network's bumps are the
    daily wave.""",
    alt="On a logarithmic time axis, one band narrows within days and the other within years.",
)

fig, panels = subplots(1, 2, height=2.9)
for ax, cells, printed in zip(panels, (100, 660), (168, 41), strict=True):
    ax.hist(
        hours[cells],
        np.linspace(0, 4 * round(hours[cells].mean()), 41) + 0.01,
        alpha=0.7,
    )
    ax.axvline(hours[cells].mean(), color="k", linewidth=1, label="our mean")
    ax.axvline(printed, color="C1", linestyle="--", label="printed")
    ax.set(title=f"{cells} cells", xlabel="hours to converge", ylabel="runs")
panels[0].legend()
show_figure(
    fig,
    caption="""Networks vary from run to run too. The large one converges at favoured hours, just after
    the daily wave has pushed its error out of the band.""",
    alt="Two histograms with long right tails. The second has a comb of peaks half a day apart.",
)

samples = {
    "1 cell, cycles": (cycles, 350),
    "100 cells, hours": (hours[100], 168),
    "660 cells, hours": (hours[660], 41),
}
rows = ["printed", "our mean", "its error", "error of 100 runs", "median", "9 in 10 by"]
show_table(
    {"time": rows}
    | {
        name: [
            f"{printed}",
            f"{sample.mean():.1f}",
            f"{stats.sem(sample):.1f}",
            f"{sample.std() / np.sqrt(PAPER_RUNS):.1f}",
            *(f"{value:.0f}" for value in np.quantile(sample, [0.5, 0.9])),
        ]
        for name, (sample, printed) in samples.items()
    },
    caption="""The three convergence times, with one standard error of our mean and of a mean of 100 runs.
    One run in ten takes about twice the mean or longer.""",
)

# %% tags=["hide-input"]
times, losses = watched[660]
rate = failure_rate + repair_rate
# A cell that is up at time 0 is down at time t with probability Delta (1 - exp(-rate t)).
wave = (
    1.75 * (-np.expm1((2j * np.pi / 24 - rate) * times) / (rate - 2j * np.pi / 24)).imag
)
head_start = 3 * -np.expm1(-rate * times) / rate + wave
mean_path = cell.unavailability * (utility.integral(0, times) - head_start) / times
some = np.searchsorted(times, [2, 6, 12, 24, 36, 100])
claim.holds(
    "maatouk/figure-7",
    check.within_error(
        "The network's mean path, from 2 to 100 hours, is that of the exact two-state chain",
        losses[:, some].mean(axis=0),
        mean_path[some],
        stats.sem(losses[:, some]),
    ),
    check.at_least(
        "One cell takes over a hundred times as long as 660 (ratio of means)",
        hours[1].mean() / hours[660].mean(),
        100,
        because="the gap is many standard errors",
    ).only_if(paper_values),
)

# %% [markdown]
# ## Figure 8: a hundred cells take a week
#
# The variance of the loss falls with the number of outages seen, so we expect the time to fall like
# $1/N$ for $N$ cells. It cannot fall for ever. Even an endless network needs about a day, because its
# cells all start out working, and because the formula uses the mean of a whole day's traffic.

# %%
for cells in (3, 10, 30, 300, 2000):
    times, losses = watch(cells, runs // 5)
    hours[cells] = converged_at(losses, times)

# The exact mean of L_T, with no chance left in it.
endless = converged_at(mean_path, watched[660][0])

# %% tags=["hide-input"]
sizes = np.array(sorted(hours))
means, errors = (
    np.array([f(hours[size]) for size in sizes]) for f in (np.mean, stats.sem)
)
fig, ax = subplots()
spread = np.array([np.quantile(hours[size], [0.1, 0.9]) for size in sizes])
ax.fill_between(sizes, *spread.T, alpha=0.2, label="80% of runs")
ax.errorbar(sizes, means, 2.58 * errors, fmt="o-", label="mean, with 99% interval")
ax.plot([100, 660], [168, 41], "D", color="C1", markersize=6, zorder=3, label="printed")
ax.axhline(endless, color="k", linestyle="--", linewidth=1, label="endless network")
ax.set(
    xscale="log", yscale="log", xlabel="cells $N$", ylabel="convergence time (hours)"
)
ax.legend()
show_figure(
    fig,
    caption="""Ten times the cells converge ten times as fast, after Figure 8, until the start and the daily
    wave hold them back.""",
    alt="A straight falling line on log-log axes that bends towards a floor, with two printed points near it.",
)
if paper_values:
    gap = abs(hours[100].mean() - 168) / hours[100].std() * np.sqrt(PAPER_RUNS)
    say(f"""
        For 100 cells we find {hours[100].mean() / 24:.1f} days, against the printed week. The
        difference is {gap:.1f} standard errors of the paper's {PAPER_RUNS} runs, and "a week" is a
        round figure.
    """)
small = sizes <= 100
offsets = np.log(sizes[small]) - np.log(sizes[small]).mean()
slope_error = np.linalg.norm(offsets * (errors / means)[small]) / np.sum(offsets**2)
claim.holds(
    "maatouk/figure-8",
    check.slope(
        "Up to 100 cells, the mean time falls like $1/N$ (fitted power)",
        sizes[small],
        means[small],
        -1,
        atol=5 * slope_error + 0.02,
        because="5 standard errors, plus the bend that the daily wave adds",
    ).only_if(paper_values),
)
claim.holds(
    "maatouk/hundred-cells-one-week",
    against_paper(
        "The mean time for 100 cells is the printed week, in hours", hours[100], 168
    ),
)

# %% [markdown]
# ## Figure 9: noise on the demand
#
# The paper repeats the 660-cell experiment with [Ornstein–Uhlenbeck noise](assumptions.ipynb) on the
# traffic, of rate $\theta = 1$ and strength $\sigma = 0.01$. We give each cell its own noise. That
# noise is only a quarter of a percent of the mean traffic, so we also try one 300 times as strong.

# %%
noisy = {
    sigma: watch(660, runs // 3, OrnsteinUhlenbeck(theta=1, sigma=sigma))[1]
    for sigma in (0.01, 3)
}
times, quiet = watched[660]
noisy_hours = {sigma: converged_at(losses, times) for sigma, losses in noisy.items()}

# %% tags=["hide-input"]
shown = (times >= 4) & (times <= 150)
curves = {"no noise": quiet} | {
    rf"$\sigma = {sigma}$": losses for sigma, losses in noisy.items()
}
relative = {
    name: abs(1 - cell.loss / losses[:, shown]) for name, losses in curves.items()
}
fig, ax = subplots()
for (name, error), style in zip(relative.items(), ("-", "--", ":"), strict=True):
    middle, half_width = 100 * error.mean(axis=0), 258 * stats.sem(error)
    ax.plot(times[shown], middle, style, label=name)
    ax.fill_between(times[shown], middle - half_width, middle + half_width, alpha=0.25)
ax.axhline(100 * accuracy, color="k", linewidth=0.8)
ax.set(xlabel="time $T$ (hours)", ylabel="mean relative error (%)", ylim=(0, 30))
ax.legend()
show_figure(
    fig,
    caption="""The relative error of 660 cells, after Figure 9, averaged over the runs with 99% bands. The
    paper's noise makes no visible difference, and even the strong noise makes little.""",
    alt="Three nearly equal curves that fall in daily ripples below the ten percent line.",
)
say(f"""
    The mean convergence time is {hours[660].mean():.1f} hours with no noise,
    {noisy_hours[0.01].mean():.1f} with the paper's, and {noisy_hours[3].mean():.1f} with the strong one.
    Each has a standard error of at most {max(map(stats.sem, [hours[660], *noisy_hours.values()])):.1f}.
""")
claim.holds(
    "maatouk/network-41-hours",
    against_paper("The mean time for 660 cells is the printed one", hours[660], 41),
    against_paper("So it is with the paper's noise", noisy_hours[0.01], 41),
)
without, faint = (error[:, [16, 40, 74, -1]] for error in list(relative.values())[:2])
claim.holds(
    "maatouk/figure-9",
    check.within_error(
        "The paper's noise leaves the mean relative error as it was, from 12 to 150 hours",
        faint.mean(axis=0),
        without.mean(axis=0),
        np.hypot(stats.sem(faint), stats.sem(without)),
    ),
)

# %% [markdown]
# ## Figures 10 and 11: an unavailability that drifts
#
# Last, the paper plots the real network's unavailability $\Delta$ over its two months. It finds small
# fluctuations, which do little to the error. The data is confidential, so we make a **synthetic**
# stand-in whose $\Delta$ swings by a tenth over three weeks. For contrast we add a network that gets
# steadily worse, with the same mean.
#
# To make $\Delta$ follow a given curve, we simulate a network that fails too often, and keep each
# outage with a chance that depends on its date.

# %%
days = np.arange(64) * 24.0
drifts = {
    "swings": lambda t: 1 + 0.1 * np.sin(2 * np.pi * t / (21 * 24)),
    "gets worse": lambda t: 0.5 + t / days[-1],
}
too_high = min(1.5 * cell.unavailability, 0.99)
short_up = stats.expon(scale=repair.mean() * (1 / too_high - 1))
overactive = OutageModel(short_up, repair, utility, units=660)

# %%


def drifting(drift):
    """The downtime and the loss per cell, up to the end of each day."""
    _, start, end = overactive.sample_outages(days[-1], rng=rng)
    kept = rng.uniform(0, 1.5, start.size) < drift(start)
    start, end = (np.minimum(t[kept, None], days) for t in (start, end))
    return np.sum([end - start, utility.integral(start, end)], axis=1) / 660


histories = {name: drifting(drift) for name, drift in drifts.items()}

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
running = {name: lost[1:] / days[1:] for name, (_, lost) in histories.items()}
for (name, (downtime, _)), colour, style in zip(
    histories.items(), ("C0", "C1"), ("-", "-."), strict=True
):
    left.plot(days[1:] / 24, 100 * np.diff(downtime) / 24, ".", color=colour)
    left.plot(
        days / 24,
        100 * cell.unavailability * drifts[name](days),
        style,
        color=colour,
        label=name,
    )
    right.plot(
        days[1:] / 24, 100 * abs(1 - cell.loss / running[name]), style, color=colour
    )
right.axhline(100 * accuracy, color="k", linewidth=0.8)
left.set(xlabel="day", ylabel=r"unavailability $\Delta$ (%)", ylim=(0, None))
right.set(xlabel="day", ylabel="relative error of $L_T$ (%)", ylim=(0, None))
left.set_title("Stand-in: synthetic data", loc="left")
left.legend(loc="lower right")
show_figure(
    fig,
    caption="""Stand-ins for Figures 10 and 11: each day's unavailability about its true curve (left), and
    the error against the formula (right). Swings average out. A trend keeps the error large until near
    the end, where it vanishes only because the formula was fed the mean of the same nine weeks.""",
    alt="Left, daily dots about a gentle wave and about a rising line. Right, one error stays low and one falls slowly.",
)
downtime, _ = histories["swings"]
by_week = np.diff(downtime[::7]) / 168
true_weekly = cell.unavailability * drifts["swings"](np.arange(days[-1]) + 0.5).reshape(
    -1, 168
).mean(axis=1)
true_running = utility.mean * np.cumsum(true_weekly) / np.arange(1, 10)
# Downtime is a sum of nearly Poisson outages, whose lengths have mean square 2 / repair_rate^2.
weekly_error = np.sqrt(2 * true_weekly / repair_rate / (660 * 168))
start_up = "the outages missing at time 0"
claim.stand_in(
    "maatouk/figure-10",
    check.within_error(
        "Each week's measured unavailability follows the synthetic swing",
        by_week,
        true_weekly,
        weekly_error,
        allowance=cell.unavailability / rate / 168,
        because=start_up,
    ).only_if(paper_values),
)
claim.stand_in(
    "maatouk/figure-11",
    check.within_error(
        "The running loss is mean utility times the running mean of the unavailability",
        running["swings"][6::7],
        true_running,
        np.sqrt((utility.mean**2 + utility.variance) * np.cumsum(weekly_error**2))
        / np.arange(1, 10),
        allowance=4.75 * cell.unavailability / rate / days[7::7],
        because=start_up,
    ).only_if(paper_values),
    check.at_most(
        "From the third week on, the swings leave the relative error under 10%",
        abs(1 - cell.loss / running["swings"][20:]).max(),
        0.1,
        because="the paper's own mark",
    ).only_if(paper_values),
)

# %% [markdown]
# ## What to take away
#
# - What counts is the number of outages seen: a few hundred for 10%, from one cell or from many.
# - The paper's three times are of the right size. Each is the mean of a widely spread time, so allow
#   twice as long.
# - All this is for exponential repairs. The [next chapter](variance.ipynb) gets these times from a
#   formula, and shows how much longer they are when a few repairs take weeks.
#
# Everything in this chapter is simulation, and not proof.
#
# **Try it.** Set `accuracy = 0.2`. One cell then needs about a quarter of the cycles.
