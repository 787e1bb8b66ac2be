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
# # From uniform phases to a law of large numbers
#
# We know that [each outage falls at a nearly uniform time of day](phases.ipynb). That is not yet
# enough for the [loss formula](loss_formula.ipynb). If every outage fell at the *same* random hour,
# each phase would be uniform, and one cell's loss would still depend on the hour that it drew.
#
# So the outages must forget each other as well as the start. This chapter follows the journal
# paper's proof in four steps: the mean of an outage's loss, pairs of phases, covariances, and the
# variance of the average. For the paper's example we can compute each of these exactly, and hold it
# against the printed bound.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
repair_rate = 0.47  # per hour
period = 24  # hours
runs = 200_000  # simulated cells, each followed for 12 outages

# %% tags=["hide-input"]
import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import Utility

rng = np.random.default_rng(seed)
paper_values = (failure_rate, repair_rate, period) == (0.019, 0.47, 24)
exact = "both sides are exact"

# %% [markdown]
# ## The cast
#
# Up times $X_j$ and repair times $Y_j$ are exponential, with rates $\lambda$ and $\mu$. Repair $j$
# ends at time $D_j$, and outage $j$ loses $I_j$, the integral of the utility $U$ over it. The
# utility has period $p$, mean $\bar U$ and largest value $K$. An outage at a uniform phase would
# lose $\bar I = E[Y]\,\bar U$ on average.
#
# From the last chapter we need one fact. Any sum that contains $j$ up times has a phase whose
# density is within a share $\delta_j$ of uniform, where
#
# $$
# \begin{aligned}
# \delta_1 &= \lambda p / 2 + 2C\alpha^2 , \\
# \delta_j &= 2 C \alpha^j \quad \text{for } j \ge 2 ,
# \end{aligned}
# $$
#
# and $\alpha < 1$ and $C$ are the constants of Theorem 1.

# %%
omega = 2 * np.pi / period
utility = Utility(lambda t: 1.75 * np.sin(omega * t) + 3, period)
K, I_bar = 1.75 + 3, utility.mean / repair_rate

X = rng.exponential(1 / failure_rate, (runs, 12))
Y = rng.exponential(1 / repair_rate, (runs, 12))
D = np.cumsum(X + Y, axis=1)
losses = utility.integral(D - Y, D)  # one row of I_1, I_2, ... for each cell

# %% [markdown]
# The utility is a sum of three waves $u_m e^{im\omega t}$, with $\omega = 2\pi/p$ and $m = -1, 0, 1$.
# Every moment of the $I_j$ is then a short sum of products of terms like
# $E\,e^{im\omega X} = \lambda / (\lambda - im\omega)$. The folded cell writes those sums out, and we
# check each against the simulation.

# %% tags=["hide-input"]
half = failure_rate * period / 2
alpha = half / np.hypot(half, np.pi)
C = (half / np.tanh(half) - 1) / (2 * alpha**2)


def delta(j):
    return np.where(j == 1, half + 2 * C * alpha**2, 2 * C * alpha**j)


waves = np.array([-1, 0, 1])
u = utility.fourier_coefficients(waves)
pairs = waves[:, None] + waves


def over_repair(k):
    """The mean integral of wave k over a repair that starts at time 0."""
    return 1 / (repair_rate - 1j * k * omega)


def at_failure(j, k):
    """The mean of wave k at the j-th failure."""
    up = failure_rate / (failure_rate - 1j * k * omega)
    return up**j * (repair_rate * over_repair(k)) ** (j - 1)


def mean_loss(j):
    return np.sum(u * at_failure(j, waves) * over_repair(waves)).real


def covariance(j, gap):
    """Cov(I_j, I_{j + gap}), which is a variance if the gap is 0."""
    earlier = u[:, None] * at_failure(j, pairs) * over_repair(pairs)
    if gap == 0:
        later = 2 * u * over_repair(waves)
    else:
        later = u * repair_rate * over_repair(waves) ** 2 * at_failure(gap, waves)
    return np.sum(earlier * later).real - mean_loss(j) * mean_loss(j + gap)


# %% [markdown]
# ## Proposition 2: the mean loss of an outage
#
# > **Proposition 2.** The average of $E[I_1], \dots, E[I_n]$ tends to $\bar I$.
#
# Outage $j$ starts after $j$ up times, so the density of its starting phase lies between
# $(1 - \delta_j)/p$ and $(1 + \delta_j)/p$. That phase is independent of the outage's length, and
# the utility is never negative. So the mean loss lies between the same two multiples of $\bar I$:
#
# $$ \left| E[I_j] - \bar I \right| \le \delta_j\, \bar I . $$
#
# The right side vanishes, and when a sequence converges its averages do too.

# %%
j = np.arange(1, 7)
means = np.array([mean_loss(outage) for outage in j])
deviations = abs(means / I_bar - 1)

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
left.errorbar(
    j,
    losses[:, :6].mean(axis=0),
    2.58 * stats.sem(losses[:, :6]),
    fmt="o",
    label="simulated",
)
left.plot(j, means, "x-", label="exact")
left.axhline(I_bar, color="k", linestyle="--", linewidth=1, label=r"$\bar I$")
left.set(xlabel="outage $j$", ylabel="mean loss $E[I_j]$ (GB)")
left.legend()
right.semilogy(j, delta(j), "k--", linewidth=1, label=r"bound $\delta_j$")
right.semilogy(j, deviations.clip(1e-12), "x-", color="C1", label="exact")
right.set(xlabel="outage $j$", ylabel=r"relative deviation from $\bar I$")
right.legend()
show_figure(
    fig,
    caption="""The first outage costs a little more than the rest, since the cell starts as demand is
    rising. Simulation, with its 99% intervals, can see no more than that. The exact deviation
    (right) goes on falling geometrically.""",
    alt="Left, mean losses that settle after the first outage. Right, deviations falling under a bound.",
)
counts = np.array([100, 300, 1000])
averages = (
    np.cumsum([mean_loss(outage) for outage in range(1, 1001)])[counts - 1] / counts
)
claim.holds(
    "maatouk/proposition-2",
    check.within_error(
        "The exact means of the first six outages match simulation",
        losses[:, :6].mean(axis=0),
        means,
        stats.sem(losses[:, :6]),
    ),
    check.slope(
        r"The gap between their average and $\bar I$ vanishes like $1/n$ (fitted power)",
        counts,
        abs(averages - I_bar),
        -1,
        atol=0.01,
        because="later outages add almost nothing to the gap",
    ).only_if(alpha < 0.9),
)

# %% [markdown]
# ## Equations 61 and 69: a stray unit of time
#
# The paper's version of that step reads
#
# $$ \left| E[I_j] - \bar I \right| \le \frac{C \alpha^{j-1}}{p}\, \bar I . $$
#
# The constants $C$ and $\alpha$ are pure numbers, but $p$ is a time. The factor $1/p$ belongs to the
# bound on the density, and should have cancelled when that was integrated over a period. As it
# stands, we can make the bound as small as we like by choosing a smaller unit.

# %%
hours_in = {"minutes": 1 / 60, "hours": 1, "days": 24, "years": 8760}
p_in = {unit: period / hours for unit, hours in hours_in.items()}
printed_61 = {unit: C / p for unit, p in p_in.items()}  # for the first outage

# %% tags=["hide-input"]
show_table(
    {
        "unit": list(p_in),
        "period $p$": list(p_in.values()),
        "printed bound": list(printed_61.values()),
        "holds?": [
            "yes" if deviations[0] <= bound else "no" for bound in printed_61.values()
        ],
    },
    caption=rf"""One cell, four clocks. In every one, the first outage's true deviation is
    {deviations[0]:.4f}. Both it and the bound are shares of $\bar I$.""",
)
claim.corrected(
    "maatouk/equation-61",
    printed=r"Equations 61 and 69 bound $|E[I_j] - \bar I|$ by $C\alpha^{j-1} \bar I / p$.",
    mended=r"""The factor $1/p$ should go, since it makes the bound depend on the unit of time. With the
    mended Theorem 1, the bound is $2C\alpha^j \bar I$ for $j \ge 2$.""",
    stands="The mean loss of an outage converges geometrically, and Proposition 2 is true as stated.",
    fails=[
        check.at_most(
            "The printed bound holds for the paper's first outage, with time in minutes",
            deviations[0],
            printed_61["minutes"],
            because=exact,
        ).only_if(paper_values)
    ],
    holds=[
        check.at_most(
            r"The deviations of the first six outages are at most $\delta_j$",
            deviations,
            delta(j),
            slack=1e-12,
            because="rounding",
        )
    ],
)

# %% [markdown]
# ## Proposition 3: two phases together
#
# > **Proposition 3.** There is a constant $C'$ such that the joint density of the phases of $D_j$ and
# > $D_{j+k}$ differs from $1/p^2$ by at most $C' C (\alpha^j + \alpha^k) / p$.
#
# After repair $j$ the cell starts afresh. So the step from $D_j$ to $D_{j+k}$ is independent of
# $D_j$, and has the law of $D_k$. With $f_j$ for the density of the phase of $D_j$, the joint density
# at $(z, z')$ is
#
# $$ f_j(z)\; f_k\big((z' - z) \bmod p\big) . $$
#
# Both factors are nearly $1/p$, so their product is nearly $1/p^2$. The paper's proof takes
# $C' = M + 1/p$, where $M$ is the largest density of one up time's phase.

# %%
C_prime = failure_rate / -np.expm1(-failure_rate * period) + 1 / period
bins = 240
z = (np.arange(bins) + 0.5) * period / bins
harmonics = np.arange(1, 2001)
one_cycle = at_failure(1, harmonics) * repair_rate * over_repair(harmonics)


def density(j, points):
    """p times the density of the phase of D_j, from its Fourier series."""
    terms = np.exp(-1j * omega * np.outer(points, harmonics))
    return 1 + 2 * (terms @ one_cycle**j).real


def joint(j, k):
    """p^2 times the joint density of the two phases, at the points (z, z')."""
    steps = (np.arange(bins) - np.arange(bins)[:, None]) % bins
    return density(j, z)[:, None] * density(k, z - z[0])[steps]


# %% tags=["hide-input"]
joints = {(a, b): joint(a, b) for a in (1, 2, 3) for b in (1, 2, 3)}
reach = abs(joints[1, 1] - 1).max()
fig, panels = subplots(1, 2, sharey=True, height=3.2)
for ax, (a, b) in zip(panels, [(1, 1), (3, 1)], strict=True):
    image = ax.imshow(
        joints[a, b].T,
        origin="lower",
        extent=(0, period, 0, period),
        cmap="PuOr",
        vmin=1 - reach,
        vmax=1 + reach,
    )
    ax.set(title=f"repairs {a} and {a + b}", xlabel="earlier phase (hours)")
    ax.grid(False)
panels[0].set(ylabel="later phase (hours)")
fig.colorbar(image, ax=panels, label="density over the uniform one", shrink=0.85)
show_figure(
    fig,
    caption="""Two kinds of memory. The first repair remembers the start, and favours early phases
    (left). Each repair remembers the one before, which makes the diagonal stripes. Waiting removes the
    first kind (right); only a gap between the two repairs removes the second.""",
    alt="Two heat maps. The left has a patch at early phases on top of diagonal stripes; the right has only the stripes.",
)

cells = joints[1, 1].reshape(6, bins // 6, 6, bins // 6).mean(axis=(1, 3)) / 36
seen = np.histogram2d(*(D[:, :2] % period).T, 6, [(0, period)] * 2)[0] / runs
earlier, apart = np.transpose(list(joints))
gaps = np.array([abs(pair - 1).max() for pair in joints.values()])
claim.holds(
    "maatouk/proposition-3",
    check.at_most(
        r"The exact relative gap is at most $(1 + \delta_j)(1 + \delta_k) - 1$, for $j, k \le 3$",
        gaps,
        (1 + delta(earlier)) * (1 + delta(apart)) - 1,
        because=exact,
    ),
    check.at_most(
        "For the paper's example, the proof's own $C'$ is enough (ratio to its bound)",
        gaps / (period * C_prime * C * (alpha**earlier + alpha**apart)),
        1,
        because=exact,
    ).only_if(paper_values),
    check.within_error(
        "The product form matches simulated pairs of phases, in 36 boxes",
        seen,
        cells,
        np.sqrt(cells * (1 - cells) / runs),
    ),
    note="The statement asks only for some constant $C'$, which absorbs the factor missing from Theorem 1.",
)

# %% [markdown]
# ## Proposition 4: covariances
#
# > **Proposition 4, as printed.** The covariance of $I_j$ and $I_{j+k}$, over $\bar I^2$, is at most
# >
# > $$
# > \begin{aligned}
# > & 1 + p\,C'C\,(\alpha^j + \alpha^k) \\
# > & - \Big(1 - \frac{C\alpha^{j-1}}{p}\Big) \Big(1 - \frac{C\alpha^{j+k-1}}{p}\Big) .
# > \end{aligned}
# > $$
#
# This inherits the stray $1/p$, and now a *large* unit breaks it. Once $p$ is a small number, both
# brackets are large and negative, and the bound falls below any covariance.
#
# A short argument gives a bound that is free of units. Whatever happened up to repair $j$, there are
# $k$ fresh up times before outage $j + k$. So given that past, the mean of $I_{j+k}$ is within
# $\delta_k \bar I$ of $\bar I$. Its plain mean is within $\delta_{j+k} \bar I$. Multiply the
# difference by $I_j$, and take means:
#
# > **Proposition 4, mended.**
# >
# > $$
# > \begin{aligned}
# > & |\operatorname{Cov}(I_j, I_{j+k})| \\
# > & \quad \le (1 + \delta_j)(\delta_k + \delta_{j+k})\, \bar I^2 .
# > \end{aligned}
# > $$
#
# Conditioning on the past also spares us a step in the printed proof, which treats the later phase
# as independent of $Y_j$, although $Y_j$ is part of it.


# %%
def printed_22(j, k, p):
    brackets = (1 - C * alpha ** (j - 1) / p) * (1 - C * alpha ** (j + k - 1) / p)
    # The product p C' has no unit.
    return 1 + period * C_prime * C * (alpha**j + alpha**k) - brackets


def mended_22(j, k):
    return (1 + delta(j)) * (delta(k) + delta(j + k))


k = np.arange(1, 5)
covariances = np.array([[covariance(a, b) for b in k] for a in k]) / I_bar**2

# %% tags=["hide-input"]
show_table(
    {
        "$k$": k,
        "exact": covariances[0],
        "mended bound": mended_22(1, k),
        "printed, hours": printed_22(1, k, p_in["hours"]),
        "printed, years": printed_22(1, k, p_in["years"]),
    },
    formats={
        "exact": ".1e",
        "mended bound": ".2g",
        "printed, hours": ".2f",
        "printed, years": ",.0f",
    },
    caption=r"""The covariance of the first outage's loss with the one $k$ later, over $\bar I^2$. The
    printed bound holds in hours and fails in years. The mended one vanishes with the gap, as the
    covariance does.""",
)
centred = losses - losses.mean(axis=0)
products = centred[:, :1] * centred[:, :3]
claim.corrected(
    "maatouk/proposition-4",
    printed=r"Equation 22 bounds the covariance of two outages' losses with terms in $C\alpha^{j-1}/p$.",
    mended=r"""Those terms inherit the stray $1/p$ of equation 69. In any unit, the covariance is at most
    $(1 + \delta_j)(\delta_k + \delta_{j+k}) \bar I^2$ in size, where $\delta_j / p$ is the mended bound
    of Theorem 1.""",
    stands="Outages that are far apart are nearly uncorrelated, which is all that Theorem 2 needs.",
    fails=[
        check.at_most(
            "The printed bound holds for the paper's first two outages, with time in years",
            covariances[0, 0],
            printed_22(1, 1, p_in["years"]),
            because=exact,
        ).only_if(paper_values)
    ],
    holds=[
        check.at_most(
            r"The mended bound holds for $j, k \le 4$",
            abs(covariances),
            mended_22(k[:, None], k),
            slack=1e-12,
            because="rounding",
        ),
        check.within_error(
            "The exact variance and covariances of the first outage match simulation",
            products.mean(axis=0),
            [covariance(1, gap) for gap in range(3)],
            stats.sem(products),
        ),
    ],
)

# %% [markdown]
# ## Equation 77: the variance falls like 1/n
#
# Let $A_n$ be the average of $I_1, \dots, I_n$. Its variance is the sum of all $n^2$ covariances,
# over $n^2$. Each of the $n$ variances is at most $K^2 E[Y^2]$. The covariances of one outage with
# all later ones add up to at most a geometric series. So
#
# $$
# \begin{aligned}
# n \operatorname{Var} A_n \le{} & K^2 E[Y^2] \\
# & + 4 \bar I^2 (1 + \max_j \delta_j) \sum_{k \ge 1} \delta_k .
# \end{aligned}
# $$
#
# The paper's eq. 77 has this shape, but carries the stray $1/p$ again.

# %%
n = np.arange(1, 61)
table = np.array([[covariance(min(a, b), abs(a - b)) for a in n] for b in n])
variances = np.array([table[:size, :size].sum() / size**2 for size in n])

second_moment = K**2 * 2 / repair_rate**2
delta_sum = delta(1) + delta(2) / (1 - alpha)
dependence = 4 * I_bar**2 * (1 + max(delta(1), delta(2))) * delta_sum
mended_77 = (second_moment + dependence) / n


# %% tags=["hide-input"]
def printed_77(n, p):
    joint_part = period * C_prime * (n / (1 - alpha) + alpha**2 / (1 - alpha) ** 2)
    mean_part = (n + alpha**2 / (1 - alpha**2)) / (p * (1 - alpha))
    diagonal = second_moment - I_bar**2 * (1 - C / p) ** 2
    return diagonal / n + 2 * I_bar**2 * C * (joint_part + mean_part) / n**2


running = np.cumsum(centred, axis=1) / n[:12]
simulated, errors = (running**2).mean(axis=0), stats.sem(running**2)
fig, ax = subplots()
ax.loglog(
    n, printed_77(n, p_in["hours"]), "-.", color="C2", label="printed bound, in hours"
)
ax.loglog(n, mended_77, "k--", linewidth=1, label="mended bound")
ax.loglog(n, variances, color="C1", label="exact")
ax.errorbar(n[:12], simulated, 2.58 * errors, fmt="o", color="C0", label="simulated")
ax.set(xlabel="outages $n$", ylabel="variance of $A_n$ (GB²)")
ax.legend()
show_figure(
    fig,
    caption="""The variance of the average loss falls like $1/n$, as both bounds do. The 99% intervals
    are smaller than the dots.""",
    alt="Three parallel falling lines on log-log axes, with simulated points on the lowest.",
)
claim.corrected(
    "maatouk/equation-77",
    printed=r"Equation 77 bounds the variance of the average of $n$ outages' losses, with terms in $C/p$.",
    mended=r"""It inherits the stray $1/p$ of equation 69, and is negative with time in years. In any unit,
    $n$ times the variance is at most $K^2 E[Y^2]$ plus $4\bar I^2 (1 + \max \delta_j) \sum \delta_k$, where
    $\delta_j / p$ is the mended bound of Theorem 1.""",
    stands="The variance falls like $1/n$, and the proof of Theorem 2 goes through.",
    fails=[
        check.at_most(
            "The printed bound holds for 60 of the paper's outages, with time in years",
            variances[-1],
            printed_77(n[-1], p_in["years"]),
            because=exact,
        ).only_if(paper_values)
    ],
    holds=[
        check.at_most(
            "The mended bound holds for $n = 1$ to 60",
            variances,
            mended_77,
            because=exact,
        ),
        check.slope(
            "The exact variance falls like $1/n$ (fitted power)",
            n[20:],
            variances[20:],
            -1,
            atol=0.02,
            because="the first outages add a term in $1/n^2$",
        ).only_if(paper_values),
        check.within_error(
            "The exact variance matches simulation", simulated, variances[:12], errors
        ),
    ],
)

# %% [markdown]
# ## Theorem 2 follows
#
# The mean of $A_n$ tends to $\bar I$ and its variance to zero, so by Chebyshev's inequality $A_n$
# tends to $\bar I$ in probability. The mean length of a cycle, $D_n / n$, tends to $E[X] + E[Y]$ by
# the ordinary law of large numbers. The average loss is their ratio, and its limit is the loss
# formula.

# %% tags=["remove-input"]
say(rf"""
    How much did the dependence between outages matter? Neighbouring losses have a correlation of
    {table[-2, -1] / table[-1, -1]:.4f}, and all the covariances together change the variance of
    $A_{{60}}$ by {abs(table.sum() / table.trace() - 1):.1%}.
""")

# %% [markdown]
# ## What to take away
#
# - Outages forget the start and each other geometrically. Their covariances add up to a finite sum,
#   and so a law of large numbers holds.
# - Three printed bounds carry a stray factor $1/p$. For the paper's example they hold in hours, and
#   fail in other units. The mended ones lead to the same theorem.
# - The variance falls only like $1/n$. That, and not the memory of the phase, is why
#   [convergence is slow](convergence.ipynb).
#
# The mended bounds are proved above for any repair law with a finite variance. The checks confirm
# them on the exact moments of one example.
#
# **Try it.** Set `failure_rate = 0.5`. Several outages now fall on the same peak or trough, and the
# covariances are no longer negligible.
