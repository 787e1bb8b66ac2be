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
# # An interval for next month's loss
#
# The [loss formula](loss_formula.ipynb) says what a network loses on average. Last month it lost 5%
# more than that. Has something gone wrong, or was it chance?
#
# To answer, we need the variance of the loss, which the papers only bound. This chapter goes beyond
# them and finds it in closed form. That gives an interval for a month's loss, and the time needed for
# a wanted accuracy. We then measure how often the interval is right, and where it is not.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
repair_rate = 0.47  # per hour
cells = 660
confidence = 0.95
runs = 4000

# %% tags=["hide-input"]
import numpy as np
from scipy import integrate, special, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import OutageModel, Utility

rng = np.random.default_rng(seed)
paper_values = (failure_rate, repair_rate) == (0.019, 0.47)
month = 720

# %% [markdown]
# ## The variance, wave by wave
#
# A cell alternates between up times $X$ and repair times $Y$, with a mean cycle of
# $m = E[X] + E[Y]$. The indicator $W(t)$ is 1 while it is down, and its loss $L_T$ is the average of
# $U(t) W(t)$ up to time $T$. We write the utility as a Fourier series, with period $p$:
#
# $$ U(t) = \sum_k u_k\, e^{i \omega_k t} , \qquad \omega_k = \frac{2\pi k}{p} . $$
#
# For a cell long in service, $W$ has a covariance $c(\tau)$ that depends only on the lag $\tau$. The
# variance of $T L_T$ is the double integral of $U(t)\, U(t + \tau)\, c(\tau)$. Average over $t$ first.
# Different waves cancel, and leave $\sum_k |u_k|^2 e^{i\omega_k \tau}$. The integral over $\tau$ then
# picks out the Fourier transform of $c$, the *spectrum* $S$ of the outages.
#
# > **The variance of the loss.** If $X$ and $Y$ have finite variances and $X$ has a density, then
# > $T \operatorname{Var} L_T$ tends to
# >
# > $$ \sigma_L^2 = \sum_k |u_k|^2\, S(\omega_k) . $$
#
# The spectrum has a closed form. $W$ jumps up at each failure and down at each repair, and the time
# between two jumps is a sum of $X$s and $Y$s. Adding over all pairs of jumps gives a geometric series
# in $a = E\,e^{-i\omega X}$ and $b = E\,e^{-i\omega Y}$, whose sum is
#
# $$ S(\omega) = \frac{2}{m\,\omega^2} \operatorname{Re} \frac{(1 - a)(1 - b)}{1 - ab} . $$
#
# At frequency zero this becomes
#
# $$ S(0) = \frac{E[X]^2 \operatorname{Var} Y + E[Y]^2 \operatorname{Var} X}{m^3} . $$
#
# The term $k = 0$ is the chance in *how long* the cell is down. The others are the chance in *when*.
# `variance_rate` adds them up for any laws. We try it on the paper's cell and four variations.

# %%
sine = Utility(lambda t: 1.75 * np.sin(2 * np.pi * t / 24) + 3, 24)
# The same mean, in two bursts.
rush_hour = Utility([1] * 7 + [25] + [1] * 9 + [25] + [1] * 6, 24)
mean_up, mean_repair = 1 / failure_rate, 1 / repair_rate
up, repair = stats.expon(scale=mean_up), stats.expon(scale=mean_repair)
regular = stats.gamma(25, scale=mean_up / 25)

cases = {
    "the paper's cell": (up, repair, sine),
    "fixed repairs": (up, mean_repair, sine),
    "gamma repairs, shape 1/4": (up, stats.gamma(0.25, scale=4 * mean_repair), sine),
    "regular failures, fixed repairs": (regular, mean_repair, sine),
    "rush-hour demand": (up, repair, rush_hour),
}
models = {name: OutageModel(*case) for name, case in cases.items()}
cell = models["the paper's cell"]

# %% tags=["hide-input"]
T = 24 * round(12 * (mean_up + mean_repair))  # about 300 cycles
squares = np.array(
    [
        T * (model.sample_loss(T, runs=runs, warm_up=T / 10, rng=rng) - model.loss) ** 2
        for model in models.values()
    ]
)
formulas = np.array([model.variance_rate for model in models.values()])
steady = [
    OutageModel(x, y, Utility([u.mean], 24)).variance_rate for x, y, u in cases.values()
]
show_table(
    {
        "case": list(models),
        r"$\sigma_L^2$": formulas,
        "simulated": [f"{row.mean():.3f} ± {stats.sem(row):.3f}" for row in squares],
        "timing": 1 - steady / formulas,
    },
    formats={r"$\sigma_L^2$": ".3f", "timing": ".0%"},
    caption="""Five cells with the same long-run loss and very different variances, in GB² per hour, with
    one standard error. The last column is the share of the terms with $k \\ne 0$.""",
)


def over_lags(lag):
    """The sine wave's mean of U(t) U(t + lag), times the two-state chain's covariance."""
    covariance = (
        cell.unavailability
        * (1 - cell.unavailability)
        * np.exp(-(failure_rate + repair_rate) * lag)
    )
    return (3**2 + 1.75**2 / 2 * np.cos(2 * np.pi * lag / 24)) * covariance


claim.new(
    "new/loss-variance",
    "The variance of the loss in closed form",
    check.within_error(
        "The formula meets simulation in five cases",
        squares.mean(axis=1),
        formulas,
        stats.sem(squares, axis=1),
    ),
    check.close(
        "For the paper's cell, it equals the integral of the two-state chain's covariance",
        cell.variance_rate,
        2 * integrate.quad(over_lags, 0, 40 * mean_repair, limit=500)[0],
        rtol=1e-5,
        because="accuracy of the quadratures",
    ),
)

# %% [markdown]
# ## The interval
#
# With $N$ independent cells, the loss per cell has mean $L_\infty$ and a variance near
# $\sigma_L^2 / (N T)$. It is a sum of many outages, so it is nearly normal. But it cannot be negative,
# and it leans to the right when outages are few. So `loss_interval` takes the gamma law with that mean
# and variance, which becomes the normal one as outages add up.

# %%
network = OutageModel(up, repair, sine, units=cells)
low, high = network.loss_interval(month, confidence=confidence)

months = network.sample_loss(month, runs=runs // 2, warm_up=10 * mean_repair, rng=rng)
covered = np.mean((low <= months) & (months <= high))

# %% tags=["hide-input"]
to_terabytes = cells * month / 1000
fig, ax = subplots(height=3)
ax.hist(months * to_terabytes, 40, alpha=0.7, label="simulated months")
ax.axvline(network.loss * to_terabytes, color="k", linewidth=1, label="loss formula")
ax.axvline(
    low * to_terabytes, color="C1", linestyle="--", label=f"{confidence:.0%} interval"
)
ax.axvline(high * to_terabytes, color="C1", linestyle="--")
ax.set(xlabel="traffic lost in 30 days (TB)", ylabel="months")
fig.legend(loc="outside lower center", ncols=3)
show_figure(
    fig,
    caption="The interval comes from the formula alone, and the histogram from simulation.",
    alt="A bell-shaped histogram with two dashed lines near its tails.",
)
say(f"""
    Our {cells} cells should lose {network.loss * to_terabytes:.1f} TB in 30 days, and with
    {confidence:.0%} confidence between {low * to_terabytes:.1f} and {high * to_terabytes:.1f}. The
    interval holds {covered:.1%} of {months.size:,} simulated months. The share that is 5% or more
    above the formula is {np.mean(months > 1.05 * network.loss):.1%}.
""")

# %% [markdown]
# ## Where the interval is poor
#
# The interval is a long-run result, so we should ask how short a window it can bear. Its *coverage* is
# the share of windows whose loss falls inside it. We measure that for ten cells, with exponential
# repairs and with lognormal ones of the same mean. The heavier lognormal has a standard deviation
# over twenty times its mean: its variance comes from repairs so rare that most windows see none.

# %%
repairs = {"exponential": repair} | {
    name: stats.lognorm(shape, scale=mean_repair / np.exp(shape**2 / 2))
    for name, shape in (("lognormal", 1.5), ("heavy lognormal", 2.5))
}
windows = np.array([2, 6, 12, 24, 72, 168, 720, 2160, 8760])
intervals, samples = {}, {}
for name, law in repairs.items():
    district = OutageModel(up, law, sine, units=10)
    intervals[name] = np.array(
        [district.loss_interval(w, confidence=confidence) for w in windows]
    ).T
    samples[name] = district.sample_loss(windows, runs=runs // 2, warm_up=8760, rng=rng)

# %% tags=["hide-input"]
expected_outages = 10 * windows / (mean_up + mean_repair)
coverage, widths = {}, {}
fig, (left, right) = subplots(1, 2)
for (name, (low, high)), style in zip(
    intervals.items(), ("o-", "s-.", "^:"), strict=True
):
    share = coverage[name] = np.mean(
        (low <= samples[name]) & (samples[name] <= high), axis=0
    )
    needed = np.ptp(
        np.quantile(
            samples[name], [(1 - confidence) / 2, (1 + confidence) / 2], axis=0
        ),
        axis=0,
    )
    widths[name] = (high - low) / needed
    left.errorbar(
        expected_outages,
        100 * share,
        258 * np.sqrt(share * (1 - share) / (runs // 2)),
        fmt=style,
        label=name,
    )
    right.semilogx(expected_outages, widths[name], style)
left.axhline(100 * confidence, color="k", linewidth=0.8)
right.axhline(1, color="k", linewidth=0.8)
left.set(xscale="log", xlabel="outages expected in the window", ylabel="coverage (%)")
right.set(
    xlabel="outages expected in the window",
    ylabel="width over the width needed",
    ylim=(0, None),
)
left.legend(loc="lower right")
show_figure(
    fig,
    caption="""With exponential repairs the interval is right from a few tens of outages on. In very short
    windows it misses those with no outage at all. With heavy tails it collapses there, and in longer
    windows is far wider than it need be. Bars are 99% intervals.""",
    alt="Left, three coverage curves against a line at the stated level. Right, their widths relative to the ideal.",
)
say(f"""
    In a window of {windows[0]} hours, the {confidence:.0%} interval covers only
    {coverage["exponential"][0]:.0%} of cases with exponential repairs. Over 30 days with the heavy
    lognormal it covers {coverage["heavy lognormal"][6]:.1%}, and is {widths["heavy lognormal"][6]:.1f}
    times too wide. In either case, take quantiles of `sample_loss`. And remember that the interval
    takes the laws as known. Estimating them from a log adds an error of its own.
""")


# %% tags=["hide-input"]
def share_error(size):
    return np.sqrt(confidence * (1 - confidence) / size)


claim.new(
    "new/loss-interval",
    "An interval for the loss in a window, and its real coverage",
    check.within_error(
        "A month's interval for the network has its stated coverage",
        covered,
        confidence,
        share_error(months.size),
    ).only_if(cells * month * failure_rate > 100, "the month holds too few outages"),
    check.within_error(
        "So has that for ten cells with exponential repairs, from a week to a year",
        coverage["exponential"][5:],
        confidence,
        share_error(runs // 2),
    ).only_if(paper_values),
    check.at_most(
        "In a window of two hours the coverage falls short, by more than five standard errors",
        coverage["exponential"][0],
        confidence - 5 * share_error(runs // 2),
        because="the margin is already in the bound",
    ).only_if(paper_values),
)

# %% [markdown]
# ## How long to watch
#
# Turn the interval round. For the loss to be within a share $\varepsilon$ of its limit, with the
# confidence that belongs to the normal quantile $z$, we need a time of
#
# $$ T = z^2\, T_\varepsilon , \qquad T_\varepsilon = \frac{\sigma_L^2}{N L_\infty^2\, \varepsilon^2} . $$
#
# When outages are short and come at a constant rate, $\sigma_L^2$ is nearly proportional to the mean
# *square* of the repair time. So the repair law, which has no say in the limit, rules the wait for it.

# %%
accuracies = [0.1, 0.05, 0.01]
waits = {
    name: [
        OutageModel(up, law, sine, units=cells).observation_time(
            e, confidence=confidence
        )
        for e in accuracies
    ]
    for name, law in ({"fixed": mean_repair} | repairs).items()
}

# %% tags=["hide-input"]
columns = {
    f"within {e:.0%}": [row[i] / 24 for row in waits.values()]
    for i, e in enumerate(accuracies)
}
show_table(
    {"repair times": list(waits)} | columns,
    formats=dict.fromkeys(columns, ",.1f"),
    caption=f"""Days that {cells} cells must be watched, for {confidence:.0%} confidence. The last row is only
    rough, as its interval was.""",
)
district = OutageModel(up, repair, sine, units=10)
enough = 24 * np.ceil(
    [district.observation_time(e, confidence=confidence) / 24 for e in (0.1, 0.05)]
)
watched = district.sample_loss(enough, runs=runs, warm_up=10 * mean_repair, rng=rng)
claim.new(
    "new/observation-time",
    "The observation time that a wanted accuracy needs",
    check.within_error(
        "After the time given for 10% and for 5%, the stated share of simulated runs is that close",
        np.mean(abs(watched / district.loss - 1) < [0.1, 0.05], axis=0),
        confidence,
        share_error(runs),
    ),
)

# %% [markdown]
# ## The paper's 350 cycles, from a formula
#
# The [last chapter](convergence.ipynb) asked something stricter: when does the error leave the band
# $\pm\varepsilon$ for the last time? Over long times the total loss, less its mean, moves like a
# Brownian motion $Z$. In units of $T_\varepsilon$, we want the last $t$ at which $|Z(t)| = t$.
#
# Now $t Z(1/t)$ is a Brownian motion too. So that last time is $1/\tau$, where $\tau$ is the *first*
# time that a Brownian motion reaches $\pm 1$. The Laplace transform of $\tau$ is known to be
# $1/\cosh\sqrt{2s}$, and integrating it over $s$ gives the mean of $1/\tau$.

# %%
constant = integrate.quad(lambda s: 1 / np.cosh(np.sqrt(2 * s)), 0, 2000, limit=200)[0]


def cycles_to_converge(accuracy):
    T_epsilon = cell.variance_rate / (cell.loss * accuracy) ** 2
    return constant * T_epsilon / (mean_up + mean_repair)


# %% tags=["hide-input"]
def last_exit(accuracy):
    n = round(12 * cycles_to_converge(accuracy))
    Y = rng.exponential(mean_repair, n)
    D = np.cumsum(rng.exponential(mean_up, n) + Y)
    running = np.cumsum(sine.integral(D - Y, D)) / D
    return 1 + np.max(
        np.arange(1, n + 1) * (abs(running - cell.loss) >= accuracy * running)
    )


exits = np.array([last_exit(0.1) for _ in range(runs)])
predicted = cycles_to_converge(0.1)
say(rf"""
    The mean last exit is therefore ${constant:.3f}\, T_\varepsilon$. For one cell and 10% that is
    {predicted:.0f} cycles. Simulation gives {exits.mean():.0f}, with a standard error of
    {stats.sem(exits):.0f}, and the paper prints 350. We expect the formula to run a little high,
    because a path that is read once a cycle can slip out of the band and back unseen.
""")
# Reading a random walk at whole steps widens a barrier by -zeta(1/2) / sqrt(2 pi) of a step's deviation.
widening = -special.zeta(0.5) / np.sqrt(2 * np.pi) / np.sqrt(predicted / constant)
claim.new(
    "new/last-exit",
    "The mean convergence time in closed form",
    check.within_error(
        "The formula gives the simulated mean number of cycles to converge",
        exits.mean(),
        predicted,
        stats.sem(exits),
        allowance=2 * widening * predicted / constant,
        because="the exits missed between cycles",
    ).only_if(paper_values),
)

# %% [markdown]
# ## What to take away
#
# - The variance of the loss is the demand's power at each frequency, weighted by the outages' spectrum.
# - With some tens of outages in the window and no very long repairs, the interval that follows has its
#   stated coverage.
# - The mean repair time sets the loss, and the mean square sets how well we can know it. The paper's 41
#   hours are for exponential repairs. Repairs that sometimes take weeks, like those it describes, can
#   stretch that to weeks or months.
#
# The derivations here are sketches, and the coverage is measured, not proved.
#
# **Try it.** Set `cells = 20`. A month that is 5% above the formula is then nothing unusual.
