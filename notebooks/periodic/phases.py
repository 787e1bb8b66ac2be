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
# # Why outages forget the time of day
#
# A cell is switched on at midnight. Its first failure is a little more likely just after midnight
# than just before the next one, because early failures get their chance first. Does its tenth
# failure still remember when the cell was switched on?
#
# The [loss formula](loss_formula.ipynb) needs the answer to be no. This chapter shows that the
# memory fades geometrically, and finds the rate. All its densities are exact, so we can test the
# paper's bound with no sampling noise. The rate turns out to be right, and the constant in front of
# it too small.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
repair_rate = 0.47  # per hour
period = 24  # hours
samples = 200_000

# %% tags=["hide-input"]
import numpy as np
from matplotlib import colormaps
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import phase_coefficients

rng = np.random.default_rng(seed)
paper_values = (failure_rate, repair_rate, period) == (0.019, 0.47, 24)
exact = "both sides are exact"

# %% [markdown]
# ## Wrapping a density round the clock
#
# Leave out the repairs for now. The sum of $j$ exponential up times with rate $\lambda$ has a gamma
# law. Its *phase* is the sum modulo the period $p$. To get the density $f_j$ of the phase, we cut
# the gamma density into lengths of one period and stack them.
#
# A uniform phase has density $1/p$. We measure the *distance* from it by the largest relative gap,
#
# $$ d_j = \sup_{0 \le x < p} \left| p\, f_j(x) - 1 \right| . $$

# %%
x = np.linspace(0, period, 481)


def wrapped(law):
    """p times the density of the law's phase, at each x."""
    turns = np.arange(law.isf(1e-17) // period + 1)
    return period * law.pdf(x[:, None] + period * turns).sum(axis=1)


def distance(j, rate=failure_rate):
    return abs(wrapped(stats.gamma(j, scale=1 / rate)) - 1).max()


# %% tags=["hide-input"]
fig, panels = subplots(1, 2)
for ax, rate, orders in zip(
    panels, (failure_rate, 10 / period), ((1, 2, 3), (1, 4, 20)), strict=True
):
    for j, style in zip(orders, ("-", "-.", "--"), strict=True):
        ax.plot(x, wrapped(stats.gamma(j, scale=1 / rate)), style, label=f"$j = {j}$")
    ax.set(
        title=rf"$\lambda p = {rate * period:.3g}$ failures a period",
        xlabel="phase $x$ (hours)",
    )
    ax.legend()
panels[0].set(ylabel="$p\\,f_j(x)$, which is 1 if uniform")
show_figure(
    fig,
    caption="""Our cell (left) has all but forgotten midnight by its third failure. One that fails ten
    times a day (right) must first creep round the clock, and takes many more failures to forget.""",
    alt="Two panels of phase densities, each flattening towards 1 as the number of failures grows.",
)

# %% [markdown]
# ## Theorem 1: geometric convergence
#
# > **Theorem 1, as printed.** For every $j$, $d_j \le C \alpha^j$, where
# >
# > $$
# > \begin{aligned}
# > \alpha &= \frac{\lambda p}{\sqrt{\lambda^2 p^2 + 4\pi^2}} , \\
# > C &= \sum_{n=1}^{\infty} \frac{\lambda^2 p^2 + 4\pi^2}{\lambda^2 p^2 + 4\pi^2 n^2} .
# > \end{aligned}
# > $$
#
# These constants come from Fourier series. The $n$-th Fourier coefficient of one up time $X$ is
#
# $$ g_n = E\, e^{-2\pi i n X / p} = \frac{\lambda p}{\lambda p + 2\pi i n} . $$
#
# Wrapping leaves the coefficients alone, and adding independent times multiplies them. So
#
# $$ p\, f_j(x) - 1 = \sum_{n \ne 0} g_n^{\,j}\; e^{2\pi i n x / p} . $$
#
# Each failure shrinks every wave in this sum. The slowest to go is the first, which shrinks by
# $\alpha = |g_1|$. The other constant is $C = \sum_{n \ge 1} |g_n|^2 / \alpha^2$, and that series
# has a closed form,
#
# $$ C = \frac{h \coth h - 1}{2\alpha^2} , \qquad h = \frac{\lambda p}{2} . $$


# %%
def constants(rate):
    """The paper's alpha and C."""
    half = rate * period / 2
    alpha = half / np.hypot(half, np.pi)
    return alpha, (half / np.tanh(half) - 1) / (2 * alpha**2)


alpha, C = constants(failure_rate)
orders = np.arange(1, 6)
distances = np.array([distance(j) for j in orders])

# %% tags=["hide-input"]
show_table(
    {
        "$j$": orders,
        "distance $d_j$": distances,
        r"printed bound $C\alpha^j$": C * alpha**orders,
        "ratio": distances / (C * alpha**orders),
    },
    formats={"ratio": ".3f"},
    caption=rf"""Here $\alpha = {alpha:.4f}$ and $C = {C:.4f}$. A ratio above 1 means that the exact
    distance exceeds the printed bound.""",
)

# %% [markdown]
# At the paper's own parameters the bound fails at every $j$ in the table, and at $j = 30$ too. The series shows why. It runs over
# negative as well as positive $n$, and the waves $n$ and $-n$ are equally large. The printed $C$
# counts only the positive ones.
#
# > **Theorem 1, mended.** For $j \ge 2$, $d_j \le 2 C \alpha^j$. For $j = 1$ the distance is exactly
# > $d_1 = \lambda p / 2 + 2 C \alpha^2$.
#
# *Proof.* For $j \ge 2$, keep two factors of each $|g_n|^j$ and bound the rest by $\alpha$:
#
# $$
# \begin{aligned}
# d_j &\le 2 \sum_{n \ge 1} |g_n|^j \\
# &\le 2\, \alpha^{j-2} \sum_{n \ge 1} |g_n|^2 = 2 C \alpha^j .
# \end{aligned}
# $$
#
# For $j = 1$ there are not two factors to keep, and the density jumps at midnight. But a wrapped
# exponential is a cut-off exponential, farthest from uniform at $x = 0$. There $p f_1$ is
# $\lambda p / (1 - e^{-\lambda p})$, and the closed form of $C$ gives the rest. $\square$
#
# The paper credits its bound to Schatte (1984). We have not seen that work, and judge only the form
# printed here.

# %% tags=["hide-input"]
n = np.arange(1, 4001)
waves = np.exp(2j * np.pi * np.outer(x, n) / period)


def coefficients(rate):
    return rate * period / (rate * period + 2j * np.pi * n)


def series_distance(terms):
    """The distance from uniform of a phase with these Fourier coefficients."""
    return abs(2 * (waves @ terms).real).max()


def ratio(j, rate):
    """The distance over the printed bound. Late distances are too small for stacking to resolve."""
    alpha, C = constants(rate)
    if j <= 2:
        return distance(j, rate) / (C * alpha**j)
    return series_distance((coefficients(rate) / alpha) ** j) / C


rates = np.geomspace(0.05, 100, 40) / period
ratios = {j: np.array([ratio(j, rate) for rate in rates]) for j in (1, 2, 3, 30)}
fig, ax = subplots()
for (j, values), style in zip(ratios.items(), ("-", "-.", "--", ":"), strict=True):
    ax.semilogx(rates * period, values, style, label=f"$j = {j}$")
for level, name in ((1, "printed bound"), (2, "mended bound")):
    ax.axhline(level, color="k", linewidth=0.8)
    ax.text(rates[-1] * period, level - 0.06, name, ha="right", va="top")
ax.plot(
    np.full(4, failure_rate * period),
    [ratio(j, failure_rate) for j in ratios],
    "ko",
    label="our cell",
)
ax.set(
    xlabel=r"failures a period $\lambda p$",
    ylabel=r"$d_j \,/\, C\alpha^j$",
    ylim=(0, 4.3),
)
ax.legend(ncols=2, loc="upper left")
show_figure(
    fig,
    caption=r"""From $j = 2$ on the ratio stays under 2. It comes as close to 2 as we like at $j = 2$,
    so no smaller factor would do. The first failure needs its own formula.""",
    alt="""Ratios of distance to printed bound against failures a period. The curve for one failure
    rises from about 2 to about 4. The others stay under 2.""",
)

# %% tags=["hide-input"]
all_alpha, all_C = constants(rates)
g = coefficients(failure_rate)
claim.corrected(
    "maatouk/theorem-1",
    printed=r"The phase of $j$ exponential times has a density within $C\alpha^j/p$ of uniform.",
    mended=r"""The bound is $2C\alpha^j/p$, for $j \ge 2$: the printed $C$ sums the Fourier terms of one
    sign only. For $j = 1$ the gap is exactly $(\lambda p/2 + 2C\alpha^2)/p$.""",
    stands=r"The phase becomes uniform at the printed rate $\alpha$, and Theorem 2 is untouched.",
    fails=[
        check.at_most(
            rf"The exact distance is at most $C\alpha^j$ at $j = {j}$ (ratio)",
            ratio(j, failure_rate),
            1,
            because=exact,
        ).only_if(paper_values)
        for j in (1, 2, 30)
    ],
    holds=[
        check.at_most(
            r"The ratio is at most 2 at $j = 2$, 3 and 30, for 40 values of $\lambda p$",
            [ratios[j] for j in (2, 3, 30)],
            2,
            because=exact,
        ),
        check.close(
            r"The first distance is $\lambda p/2 + 2C\alpha^2$",
            ratios[1] * all_C * all_alpha,
            rates * period / 2 + 2 * all_C * all_alpha**2,
            rtol=1e-8,
            because="rounding",
        ),
        check.close(
            "Stacking the gamma density and summing the Fourier series give the same distances",
            distances[2:],
            [series_distance(g**j) for j in orders[2:]],
            rtol=1e-4,
            atol=1e-13,
            because="the series is cut at 4,000 terms",
        ),
        check.close(
            "The printed series for $C$ has our closed form",
            np.sum(abs(g / g[0]) ** 2),
            C,
            atol=(1 + (failure_rate * period / (2 * np.pi)) ** 2) / n[-1],
            because="a bound on the terms left out",
        ),
    ],
)
limiting_phase = rng.gamma(50, 1 / failure_rate, samples) % period
claim.holds(
    "maatouk-esrel/theorem-3.1",
    check.close(
        "The exact density of the phase is uniform after 50 failures (distance)",
        distance(50),
        0,
        atol=2 * C * alpha**50 + 1e-9,
        because="the mended bound, plus rounding",
    ),
    check.within_error(
        "Simulated phases fall equally often in each twelfth of the period",
        np.histogram(limiting_phase, 12, (0, period))[0] / samples,
        1 / 12,
        np.sqrt(11 / 144 / samples),
    ).only_if(alpha**50 < 1e-4),
    note="""The conference paper claims only the limit. It is a limit of laws: the phases themselves
    keep moving round the clock.""",
)

# %% [markdown]
# ## Figure 2: what sets the rate
#
# The rate $\alpha$ depends on $\lambda$ and $p$ only through their product, the number of failures in
# a period, and grows with it. Rare failures forget fastest: one long up time already winds round the
# clock many times.

# %% tags=["hide-input"]
grid_rates, grid_periods = np.linspace(0.002, 0.5, 150), np.linspace(1, 168, 150)
product = np.outer(grid_periods, grid_rates)
fig, ax = subplots()
levels = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99, 1]
shades = colormaps["cividis"](np.linspace(0, 1, len(levels) - 1))
surface = product / np.hypot(product, 2 * np.pi)
filled = ax.contourf(grid_rates, grid_periods, surface, levels, colors=shades)
fig.colorbar(filled, label=r"$\alpha$")
ax.plot(failure_rate, period, "o", color="white", markeredgecolor="k", markersize=7)
ax.set(xlabel=r"failure rate $\lambda$ (per hour)", ylabel="period $p$ (hours)")
ax.grid(False)
show_figure(
    fig,
    caption=r"""The share $\alpha$ of the memory that survives each failure, after Figure 2. Its
    contours are the hyperbolas on which $\lambda p$ is constant. The dot is our cell.""",
    alt="A contour map in which alpha rises from 0 near the axes to nearly 1 in the upper right.",
)

some = slice(None, None, 30)
by_quadrature = np.array(
    [
        [
            abs(phase_coefficients(stats.expon(scale=1 / r), p, [1, 2, 3])).max()
            for r in grid_rates[some]
        ]
        for p in grid_periods[some]
    ]
)
claim.holds(
    "maatouk/figure-2",
    check.close(
        r"The printed $\alpha$ is the largest Fourier coefficient, found by quadrature at 25 points",
        by_quadrature,
        surface[some, some],
        atol=1e-4,
        because="the stated accuracy of the quadrature for very long up times",
    ),
    check.at_least(
        r"It rises with both $\lambda$ and $p$ (smallest step)",
        min(np.diff(by_quadrature, axis=axis).min() for axis in (0, 1)),
        0,
        because="the steps are larger than the quadrature's error",
    ),
)

# %% [markdown]
# ## Lemma 2: adding a time never hurts
#
# We have still to put the repairs back, and their law is arbitrary. One observation deals with it.
#
# > **Lemma 2.** If $B$ is independent of $A$, the phase of $A + B$ is no farther from uniform than
# > the phase of $A$.
#
# If $B$ is a fixed number $b$, it turns the clock face and leaves the distance as it was. If $B$ is
# random, the new density is an average of turned copies,
#
# $$ f_{A+B}(z) = E\, f_A\big((z - B) \bmod p\big) , $$
#
# and an average cannot be farther from $1/p$ than its worst term. Starting from distance zero, we
# get **conference Theorem 3.2**: a uniform phase plus anything independent is uniform.
#
# The paper's Figure 1 adds 0, 1 and 10 standard normal variables to an exponential one of rate 10.
# Its text gives no period, so we take 5. The sum has a known law, which we wrap as before.

# %%
short_period = 5
z = np.linspace(0, short_period, 500, endpoint=False)
turns = z[:, None] + short_period * np.arange(-8, 9)

smoothed = {0: short_period * stats.expon.pdf(turns, scale=0.1).sum(axis=1)}
for normals in (1, 10):
    law = stats.exponnorm(0.1 / np.sqrt(normals), scale=np.sqrt(normals))
    smoothed[normals] = short_period * law.pdf(turns).sum(axis=1)

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
for (normals, density), style in zip(smoothed.items(), ("-", "-.", "--"), strict=True):
    gap = abs(density - 1).max()
    ax.plot(z, density, style, label=f"{normals} added: distance {gap:.2g}")
ax.set(xlabel="phase", ylabel="density over the uniform one", ylim=(0, 3))
ax.legend(loc="upper center")
show_figure(
    fig,
    caption="""Each normal variable smooths the phase further, after Figure 1. The first curve starts
    far above the top of the picture.""",
    alt="A sharp spike at phase zero, then a gentle wave, then a flat line.",
)

# %% tags=["hide-input"]
# A step density shifted by whole steps is again a step density, so these distances are exact.
steps = 48
before = steps * rng.dirichlet(np.ones(steps), 500)
shifts = rng.dirichlet(np.full(steps, 0.03), 500)
after = np.fft.irfft(np.fft.rfft(before) * np.fft.rfft(shifts))
claim.holds(
    "maatouk/lemma-2",
    check.at_most(
        "For 500 random pairs of laws, the distance after adding over that before is at most 1",
        abs(after - 1).max(axis=1) / abs(before - 1).max(axis=1),
        1,
        slack=1e-9,
        because="rounding",
    ),
)

added = [
    np.full(samples, 0.3),
    rng.integers(0, 2, samples) / 3,
    rng.pareto(0.8, samples),
]
sums = (rng.uniform(0, period, samples) + period * np.array(added)) % period
claim.holds(
    "maatouk-esrel/theorem-3.2",
    check.within_error(
        "A uniform phase plus a fixed, two-valued or heavy-tailed time fills each twelfth equally",
        [np.histogram(row, 12, (0, period))[0] / samples for row in sums],
        1 / 12,
        np.sqrt(11 / 144 / samples),
    ),
)

gaps = np.array([abs(density - 1).max() for density in smoothed.values()])
omega = 2 * np.pi * np.arange(1, 20) / short_period
damped = [
    10 / (10 + 1j * omega) * np.exp(-normals * omega**2 / 2) for normals in (1, 10)
]
claim.holds(
    "maatouk/figure-1",
    check.at_most(
        "Each curve is nearer to uniform than the last",
        gaps[1:],
        gaps[:-1],
        because=exact,
    ),
    check.close(
        "The smoothed curves agree with their Fourier series",
        [smoothed[1], smoothed[10]],
        1 + 2 * (damped @ np.exp(1j * np.outer(omega, z))).real,
        atol=1e-8,
        because="rounding",
    ),
    note="How flat ten normal variables make the phase depends on the period, which we had to choose.",
)

# %% [markdown]
# ## Proposition 1: the phase of a repair
#
# The $j$-th repair ends at $D_j$, which is $j$ up times plus $j$ independent repair times. By Lemma 2
# its phase is at least as near to uniform as that of the up times alone.
#
# > **Proposition 1, mended.** The phase of $D_j$ is within $d_j$ of uniform, and so within
# > $2C\alpha^j$ for $j \ge 2$.
#
# The paper prints $C\alpha^j$, from Theorem 1. Repairs do smooth the phase a little more, so might
# that bound be true here after all? Each exponential repair of rate $\mu$ multiplies the $n$-th
# coefficient by $\mu p / (\mu p + 2\pi i n)$, and we can sum the series again.

# %%
cycle = coefficients(failure_rate) * coefficients(repair_rate)
counts = np.arange(1, 9)
with_repairs = np.array([series_distance(cycle**j) for j in counts])

# %% tags=["hide-input"]
first = failure_rate * period / 2 + 2 * C * alpha**2
mended = np.where(counts == 1, first, 2 * C * alpha**counts)
fig, (left, right) = subplots(1, 2)
left.semilogy(counts, with_repairs, "o-", label="exact")
left.semilogy(counts, mended, "k--", linewidth=1, label="mended bound")
left.set(xlabel="repairs $j$", ylabel="distance of $D_j$ from uniform")
left.legend()
right.plot(
    counts, with_repairs / (C * alpha**counts), "o-", label="exponential repairs"
)
right.plot(
    counts, [ratio(j, failure_rate) for j in counts], "s-.", label="fixed repairs"
)
right.axhline(1, color="k", linewidth=0.8)
right.set(xlabel="repairs $j$", ylabel="distance over printed bound", ylim=(0, 2.2))
right.legend()
show_figure(
    fig,
    caption="""The distance falls geometrically (left), as Remark 2 says. Exponential repairs bring it
    under the printed bound only after the first few (right), and fixed repairs never do.""",
    alt="""Left, a straight falling line on a logarithmic axis, under a dashed bound. Right, two
    ratios that start above 1; one falls below it and the other levels off above it.""",
)

# %% tags=["remove-input"]
say(f"""
    For our cell, the density of the third repair's phase is uniform to within
    {with_repairs[2]:.2%}.
""")

# %% tags=["hide-input"]
first_repair = rng.exponential(1 / failure_rate, samples) + rng.exponential(
    1 / repair_rate, samples
)
wave = np.cos(2 * np.pi * first_repair / period + np.angle(cycle[0]))
claim.corrected(
    "maatouk/proposition-1",
    printed=r"The phase of the $j$-th repair has a density within $C\alpha^j/p$ of uniform.",
    mended=r"It inherits the mended Theorem 1: $2C\alpha^j/p$ for $j \ge 2$, and that theorem's exact gap at $j = 1$.",
    stands="The argument by Lemma 2 is sound, and the convergence is geometric, as Remark 2 says.",
    fails=[
        check.at_most(
            rf"With the paper's exponential repairs, the distance is at most $C\alpha^j$ at $j = {j}$",
            with_repairs[j - 1],
            C * alpha**j,
            because=exact,
        ).only_if(paper_values)
        for j in (1, 2)
    ],
    holds=[
        check.at_most(
            "The mended bound holds for $j = 1$ to 8 (ratio)",
            with_repairs / mended,
            1,
            because=exact,
        ),
        check.within_error(
            "The series' first coefficient matches simulated repairs",
            wave.mean(),
            abs(cycle[0]),
            stats.sem(wave),
        ),
    ],
)

# %% [markdown]
# ## What to take away
#
# - A sum of independent times forgets the time of day, because each term shrinks every Fourier wave
#   in its phase.
# - Each exponential up time shrinks the slowest wave by $\alpha$. Repairs can only help.
# - The printed constant $C$ should be $2C$, with the first failure treated apart. The rate stands,
#   and so does everything that the paper draws from it in [the next chapter](limit.ipynb).
#
# The mended bounds are proved above; the checks confirm them on exact densities.
#
# **Try it.** Set `period = 168`, a week. The memory now lasts several failures, though in hours it
# is still short.
