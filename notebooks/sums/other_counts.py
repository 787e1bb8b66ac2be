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
# # Other ways to stop a sum
#
# So far a sum has stopped at the $\alpha$-th of a run of rare, independent failures. But an insurer
# adds up the claims of a fixed period, from a client whose accident rate is unknown. Does the gamma
# law still describe the total?
#
# It does, and for a simple reason. The [first](first_order.ipynb) and [second](second_order.ipynb)
# orders ask only one thing of the count $N$: that it has a limit law once it is scaled. This chapter
# follows the paper through a whole family of such counts, and then through its two applications. As
# before, the terms $X_n$ have mean $\mu$ and variance $\mu_2$, and $S$ is the sum of $N$ of them.

# %% tags=["parameters"]
seed = 3
theta = 0.01  # chance that a part fails in one use
alpha = 3  # shape of the limit; for the machine, its number of parts
mu = 2.0  # mean of a term
mu2 = 20.0  # its variance
runs = 40_000  # simulated machines and clients

# %% tags=["hide-input"]
import math

import numpy as np
from scipy import integrate, optimize, special, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.sums import RandomSum

rng = np.random.default_rng(seed)
as_in_book = (alpha, mu, mu2) == (3, 2, 20)
G = stats.gamma(alpha)
# What the paper's divisor does to a gamma density. At alpha = 1 it is infinite.
misprint = math.gamma(alpha) * special.rgamma(alpha - 1)

# %% [markdown]
# ## Lemma 3.4: counts near a breaking point
#
# Take a law $\pi$ on the whole numbers, and *tilt* it: multiply the probability of each $n$ by
# $e^{\tau n}$, and rescale so that they add up to 1. Raising $\tau$ favours large counts. If the tail
# of $\pi$ falls like $n^{\alpha-1} e^{-\tau_0 n}$, the mean count runs off to infinity as $\tau$
# nears the *breaking point* $\tau_0$. Write $\delta = \tau_0 - \tau$ for the gap. It plays the part
# of $\theta$.
#
# > **Lemma 3.4.** As $\delta \to 0$, $\delta N$ tends in law to a gamma variable $G$ with shape
# > $\alpha$ and scale 1.
#
# After tilting, a large $n$ has probability in proportion to $n^{\alpha-1} e^{-\delta n}$. In the
# variable $u = \delta n$, that is the gamma density. Whatever $\pi$ does at small $n$ is swamped.
#
# (The paper states the tail condition for all real arguments. The tail of a law on the whole numbers
# is a staircase, so we read it along the whole numbers.)
#
# To make the test a fair one, our $\pi$ is far from negative binomial: it has a large extra weight
# on the first ten counts.


# %%
def tilted(delta, alpha):
    n = np.arange(1, (30 + 2 * alpha) / delta)
    weights = (n ** (alpha - 1) + 50 * (n <= 10)) * np.exp(-delta * n)
    return n, weights / weights.sum()


def count_distance(delta):
    n, chances = tilted(delta, alpha)
    return np.abs(np.cumsum(chances) - G.cdf(delta * n)).max()


# %% tags=["hide-input"]
fig, ax = subplots(height=3)
for delta, style in zip((0.2, 0.1, 0.01), (":", "-.", "-"), strict=True):
    n, chances = tilted(delta, alpha)
    ax.step(
        delta * n, np.cumsum(chances), style, where="post", label=rf"$\delta = {delta}$"
    )
u = np.linspace(0, G.isf(0.005), 200)
ax.plot(u, G.cdf(u), "k--", linewidth=1, label="gamma limit")
ax.set(xlim=(0, u[-1]), xlabel="scaled count $u$", ylabel=r"$P(\delta N \leq u)$")
ax.legend()
show_figure(
    fig,
    caption="As the tilt nears its breaking point, the extra weight on small counts is forgotten.",
    alt="Three staircases approach a smooth dashed gamma distribution function.",
)

# %% tags=["hide-input"]
deltas = np.geomspace(3e-3, 3e-4, 3)


def vanishes(description, distances):
    return check.slope(
        rf"{description} like $\delta$ (fitted power)",
        deltas,
        distances,
        1,
        atol=0.1,
        because="terms of higher order bend the line a little",
    ).only_if(as_in_book)


claim.holds(
    "gamboa/lemma-3.4",
    vanishes(
        "The exact distance from the gamma law vanishes",
        [count_distance(d) for d in deltas],
    ),
)

# %% [markdown]
# ## Theorem 3.3: the sums that they stop
#
# > **Theorem 3.3.** As $\delta \to 0$: (i) if the terms have mean zero, $\sqrt\delta\, S$ tends to
# > Laplace's law; (ii) otherwise $\delta S$ tends to a gamma law.
#
# Both parts follow from the lemma and the earlier chapters. But there the noise tended to a
# *difference of two gamma variables* with shape $\alpha$. That is Laplace's law, with density
# proportional to $e^{-|v|/c}$, only when $\alpha = 1$.
#
# With normal terms, the exact law of $S$ is a mixture of normal laws, one for each count. We give
# Laplace's law every chance, and choose the scale $c$ that fits best.


# %%
def exact_cdf(x, delta, alpha, mean):
    n, chances = tilted(delta, alpha)
    return special.ndtr((x[:, None] - mean * n) / np.sqrt(mu2 * n)) @ chances


def nearest_laplace(v, cdf):
    distance = lambda c: np.abs(cdf - stats.laplace.cdf(v, scale=c)).max()
    return optimize.minimize_scalar(distance, bounds=(v[1], v[-1]))


v = np.sqrt(alpha * mu2) * np.linspace(0, 4, 33)  # the laws are symmetric
centred = [exact_cdf(v / np.sqrt(d), d, alpha, mean=0) for d in deltas]

# %% tags=["hide-input"]
c = np.sqrt(mu2 / 2)
difference = integrate.quad_vec(
    lambda g: G.cdf(g + v / c) * G.pdf(g), 0, np.inf, epsrel=1e-11
)[0]
best = nearest_laplace(v, centred[-1])
both_sides = np.linspace(-v[-1], v[-1], 161)
n, chances = tilted(deltas[0], alpha)
density = (
    stats.norm.pdf(both_sides[:, None], scale=np.sqrt(mu2 * deltas[0] * n)) @ chances
)
mended = integrate.quad_vec(
    lambda g: G.pdf(g + np.abs(both_sides) / c) * G.pdf(g) / c, 0, np.inf
)[0]
fig, ax = subplots(height=3)
ax.plot(
    both_sides,
    stats.laplace.pdf(both_sides, scale=best.x),
    "--",
    color="C1",
    label="nearest Laplace law",
)
ax.plot(both_sides, mended, color="C0", label="difference of gammas")
ax.plot(both_sides[::4], density[::4], "ko", label=rf"exact, $\delta = {deltas[0]:g}$")
ax.set(xlabel=r"scaled sum $\sqrt{\delta} S$", ylabel="density")
ax.legend()
show_figure(
    fig,
    caption=rf"""A sum of centred terms, with $\alpha = {alpha}$. For $\alpha > 1$ its limit has a
    round top, where Laplace's law has a point.""",
    alt="Dots for the exact density follow a rounded bell, below the sharp peak of a Laplace density.",
)

# %% tags=["hide-input"]
t = mu * G.ppf(np.linspace(0.02, 0.98, 25))
drifting = [
    np.abs(exact_cdf(t / d, d, alpha, mu) - G.cdf(t / mu)).max() for d in deltas
]
at_one = [
    np.abs(exact_cdf(v / np.sqrt(d), d, 1, 0) - stats.laplace.cdf(v, scale=c)).max()
    for d in deltas
]
claim.corrected(
    "gamboa/theorem-3.3",
    printed="In part (i), the scaled sum of centred terms tends to Laplace's law.",
    mended=r"""It tends to the difference of two gamma variables with shape $\alpha$, as in Corollary
    3.1(ii). That is Laplace's law only when $\alpha = 1$.""",
    stands=r"Part (ii), Lemma 3.4, the scaling in part (i), and all of part (i) when $\alpha = 1$.",
    fails=[
        check.at_most(
            "The distance from the nearest Laplace law halves when the gap falls tenfold",
            best.fun / nearest_laplace(v, centred[0]).fun,
            0.5,
            because="even a square-root rate would do better",
        ).only_if(alpha > 1, r"the printed form is right at $\alpha = 1$")
    ],
    holds=[
        check.close(
            "The exact law at the smallest gap is the difference of gamma variables",
            centred[-1],
            difference,
            atol=deltas[-1],
            because=r"the error is of order $\delta$ at most",
        ).only_if(alpha > 1, "the extra weight on small counts still shows"),
        check.at_most(
            r"At $\alpha = 1$, the distance from Laplace's law does halve",
            at_one[-1] / at_one[0],
            0.5,
            because="even a square-root rate would do better",
        ),
        vanishes("In part (ii), the distance from the gamma law vanishes", drifting),
    ],
)

# %% [markdown]
# ## Section 4.1: a machine with spare parts
#
# Each use of a machine yields a value $X_n$, and breaks a crucial part with probability $\theta$.
# The machine is scrapped when $\alpha$ parts have broken. What is the chance that its scaled output
# $\theta S$ exceeds $t$? We simulate it use by use, with no theory at all.

# %%
output, broken = np.zeros((2, runs))
while (working := np.flatnonzero(broken < alpha)).size:
    output[working] += rng.normal(mu, np.sqrt(mu2), working.size)
    broken[working] += rng.random(working.size) < theta

t = mu * G.ppf([0.05, 0.25, 0.5, 0.75, 0.95])
simulated = (theta * output[:, None] > t).mean(axis=0)

# %% [markdown]
# The paper answers with two formulas, one for each order. With $g$ the density of $\mu G$ and
# $\Phi$ the standard normal distribution function, they should read
#
# $$ \int_t^\infty g(u)\,du $$
#
# and
#
# $$ \int_0^\infty \Phi\!\left(\frac{u - t}{\sqrt{\theta \mu_2 u/\mu}}\right) g(u)\,du . $$
#
# In print, three slips have crept in. Both divide $g$ by $\Gamma(\alpha - 1)$ where it needs
# $\Gamma(\alpha)$. The second has $t - u$ for $u - t$, which gives the chance of *not* exceeding $t$.
# It also lacks the divisor $\mu$ under the root, as equation 14 did.


# %%
def second_formula(sign=1, divisor=mu):
    def integrand(u):
        z = sign * (u - t) / np.sqrt(theta * mu2 * u / divisor)
        return stats.norm.cdf(z) * G.pdf(u / mu) / mu

    return integrate.quad_vec(integrand, 0, np.inf)[0]


first_mended, second_mended = G.sf(t / mu), second_formula()
first_printed = misprint * first_mended
second_printed = misprint * second_formula(sign=-1, divisor=1)

# %% tags=["hide-input"]
error = np.sqrt(simulated * (1 - simulated) / runs)
columns = {
    "first, printed": first_printed,
    "second, printed": second_printed,
    "first, mended": first_mended,
    "second, mended": second_mended,
}
show_table(
    {
        "$t$": t,
        "simulated": [
            f"{p:.3f} ± {2.58 * e:.3f}" for p, e in zip(simulated, error, strict=True)
        ],
        **columns,
    },
    formats={"$t$": ".2f"} | dict.fromkeys(columns, ".3f"),
    caption="""The chance that the scaled output exceeds $t$, with 99% intervals. The mended formulas
    match the simulation; the printed ones are not probabilities.""",
)
machine = RandomSum(stats.norm(mu, np.sqrt(mu2)), theta, alpha)


def matches_machine(description, formula):
    return check.within_error(
        description,
        simulated,
        formula,
        error,
        allowance=theta * (mu2 / mu**2 + 1) / 2,
        because=r"the error of order $\theta$ that either approximation has",
    )


def is_equation_12(description, formula):
    exceeds = 1 - machine.second_order(t / theta)
    return check.close(
        description, formula, exceeds, atol=1e-7, because="accuracy of the integral"
    )


claim.corrected(
    "gamboa/section-4.1",
    printed=r"""Both formulas for $P(\theta S > x)$ divide by $\Gamma(\alpha - 1)$. The second has
    $\Phi\big((x - u)/\sqrt{\theta\mu_2 u}\big)$.""",
    mended=r"""Divide by $\Gamma(\alpha)$, and use
    $\Phi\big((u - x)/\sqrt{\theta\mu_2 u/\mu}\big)$.""",
    stands="The model, and the two approximations that the formulas were meant to write out.",
    slip=True,
    fails=[
        matches_machine("The first formula matches the machine", first_printed).only_if(
            as_in_book
        ),
        matches_machine(
            "The second does, with only its divisor mended",
            second_printed / max(misprint, 1),
        ).only_if(as_in_book),
        is_equation_12(
            r"The second is equation 12, with all but its $\mu$ mended",
            second_formula(divisor=1),
        ).only_if(as_in_book),
    ],
    holds=[
        matches_machine(
            "Both mended formulas match the machine", [first_mended, second_mended]
        ),
        is_equation_12("The mended second formula is equation 12", second_mended),
    ],
)

# %% [markdown]
# ## Section 4.2: a Poisson process with a random rate
#
# Back to the insurer. A client has accidents at a steady rate $\Lambda$, which differs between
# clients: it has a gamma law with shape $\alpha$ and mean $\alpha/\lambda$. The count $N$ up to time
# $T$ is then negative binomial, starting from zero, with $\theta = \lambda/(\lambda + T)$.
#
# Nothing is rare here. The small parameter is the short time $\lambda$ against the long time $T$.
# Over a long time the count is close to $\Lambda T$, so $\theta S$ is close to $\mu\lambda\Lambda$.
# The gamma law of the total is just the gamma law of the rate, showing through.

# %%
lam, T = 1.0, 999.0
share = lam / (lam + T)


def totals(rates):
    accidents = rng.poisson(rates * T)
    return accidents, rng.normal(mu * accidents, np.sqrt(mu2 * accidents))


accidents, claims = totals(rng.gamma(alpha, 1 / lam, runs))

# %% [markdown]
# ### What breaks: a rate that is not gamma
#
# If the limit only mirrors the law of the rate, another law must give another limit. Let half the
# clients be careful and half careless, with the same mean rate as before.

# %%
_, two_kinds = totals(rng.choice([0.5, 1.5], runs) * alpha / lam)

# %% tags=["hide-input"]
grid = np.linspace(0, mu * G.isf(0.005), 200)
fig, ax = subplots(height=3)
for sample, label, style in (
    (claims, "gamma rates", "-"),
    (two_kinds, "two kinds of client", "-."),
):
    above = 1 - np.searchsorted(np.sort(share * sample), grid) / runs
    band = 2.58 * np.sqrt(above * (1 - above) / runs)
    ax.plot(grid, above, style, label=label)
    ax.fill_between(grid, above - band, above + band, alpha=0.3)
ax.plot(grid, G.sf(grid / mu), "k--", linewidth=1, label="gamma limit")
ax.set(xlabel="scaled total $t$", ylabel=r"$P(\theta S > t)$")
ax.legend()
show_figure(
    fig,
    caption="""Simulated totals, with 99% bands as thin as the lines. Gamma rates give the gamma
    limit, and two kinds of client give two steps.""",
    alt="One survival curve lies on the dashed gamma limit. The other falls in two steps.",
)

# %% tags=["hide-input"]
above = (share * claims[:, None] > t).mean(axis=0)
count_law = stats.nbinom(alpha, share)
cuts = count_law.ppf([0.1, 0.5, 0.9])
below = count_law.cdf(cuts)


def matches_clients(description, formula):
    return check.within_error(
        description,
        above,
        formula,
        np.sqrt(above * (1 - above) / runs),
        allowance=share * (mu2 / mu**2 + 1 + alpha),
        because=r"an error of order $\theta$",
    )


claim.corrected(
    "gamboa/section-4.2",
    printed=r"The limiting gamma density is divided by $\Gamma(\alpha - 1)$.",
    mended=r"The divisor is $\Gamma(\alpha)$.",
    stands="The negative binomial law of the count, and the gamma limit of the total.",
    slip=True,
    fails=[
        matches_clients(
            "The printed limit matches simulated clients", first_printed
        ).only_if(as_in_book)
    ],
    holds=[
        matches_clients("The mended limit matches them", first_mended),
        check.within_error(
            "Their counts are negative binomial",
            (accidents[:, None] <= cuts).mean(axis=0),
            below,
            np.sqrt(below * (1 - below) / runs),
        ),
    ],
)

# %% tags=["remove-input"]
say(f"""
    Among clients with gamma rates, {above[-1]:.1%} cost more than {t[-1] / share:,.0f}, the level
    that the limit says {first_mended[-1]:.0%} should pass. With two kinds of client and the same
    mean, {np.mean(share * two_kinds > t[-1]):.1%} do.
""")

# %% [markdown]
# ## What to take away
#
# - The limit of a stopped sum is the limit of its count, times the mean term. Gamma laws appear
#   because many counts have gamma limits, and for no deeper reason.
# - Centred terms leave only the noise, whose limit is Laplace's law only for $\alpha = 1$.
# - Use the mended formulas of section 4, or `RandomSum.first_order` and `second_order`.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for particular laws.
#
# **Try it.** Set `alpha = 2`. Since $\Gamma(1) = \Gamma(2)$, the misprinted divisor does no harm.
