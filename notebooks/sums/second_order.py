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
# # The noise that the first order forgets
#
# A machine earns a random profit each day until its last spare part fails. The
# [first order](first_order.ipynb) says that its total is the number of days times the mean profit.
# But good and bad days do not cancel exactly. How large is what is left over, and how does it
# change the chance of a poor total?
#
# We keep the same symbols. The profit on day $n$ is $X_n = \mu + \varepsilon_n$, with mean $\mu$ and
# variance $\mu_2$. A part fails each day with probability $\theta$, and $N$ is the day of the
# $\alpha$-th failure. The total splits into a drift and a *noise*:
#
# $$ S = \mu N + M_N, \qquad M_n = \varepsilon_1 + \dots + \varepsilon_n . $$
#
# The drift is of order $1/\theta$ and the noise of order $1/\sqrt\theta$. This chapter finds their
# joint law, which is the paper's main result.

# %% tags=["parameters"]
seed = 2
theta = 0.01  # chance that a part fails on a given day
alpha = 3  # failures that stop the machine
mu = 2.0  # mean daily profit
mu2 = 20.0  # its variance
runs = 200_000  # simulated machines

# %% tags=["hide-input"]
import math

import numpy as np
from scipy import integrate, special, stats

from rarefail.compendium import check, claim, say, show_figure, subplots
from rarefail.sums import MartingaleSummands, RandomSum

rng = np.random.default_rng(seed)
as_in_book = (alpha, mu, mu2) == (3, 2, 20)
thetas = np.geomspace(1e-3, 1e-4, 3)


def vanishes(description, errors, power):
    return check.slope(
        f"{description} (fitted power)",
        thetas,
        errors,
        power,
        atol=0.1,
        because="terms of higher order bend the line a little",
    ).only_if(as_in_book)


# %% [markdown]
# ## Theorem 2.1: a normal law with a random variance
#
# > **Theorem 2.1.** Let $N$ be independent of the fluctuations, and let $\theta N$ tend in law to a
# > positive variable $U$. Let the variances of the fluctuations, each given its past, average to
# > $\mu_2$, and let a slightly higher moment stay bounded. Then the pair
# > $(\theta N, \sqrt\theta M_N)$ tends in law to $(U, V)$, where, given $U = u$, the variable $V$
# > is normal with mean 0 and variance $u\mu_2$.
#
# The key step is to fix the count. Because $N$ is independent of the noise, knowing that
# $N = u/\theta$ leaves $M_N$ an ordinary sum of $u/\theta$ terms. The central limit theorem makes
# it nearly normal, with variance $\mu_2 u/\theta$. Multiplying by $\sqrt\theta$ leaves $u\mu_2$.
#
# In short, $V = \sqrt{\mu_2 U}\, Z$, with $Z$ standard normal and independent of $U$. For our
# machine, $U$ has the gamma law with shape $\alpha$.
#
# We test this on very skewed profits, from a gamma law. A sum of gamma variables is again gamma,
# so we can draw a hundred million days in one step, and compute exact answers too.

# %%
shape, scale = mu**2 / mu2, mu2 / mu
profit = stats.gamma(shape, scale=scale)
tiny = 1e-8

N = RandomSum(profit, tiny, alpha).count.rvs(runs, random_state=rng)
M = rng.gamma(shape * N, scale) - mu * N
U, V = tiny * N, np.sqrt(tiny) * M

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
u = np.linspace(0, stats.gamma.isf(1e-3, alpha), 200)
left.plot(U[:2500], V[:2500], ".", markersize=2, alpha=0.5)
left.plot(u, 2 * np.sqrt(mu2 * u), "k--", label=r"$\pm 2\sqrt{u \mu_2}$")
left.plot(u, -2 * np.sqrt(mu2 * u), "k--")
left.set(xlabel=r"scaled count $\theta N$", ylabel=r"scaled noise $\sqrt{\theta} M_N$")
left.legend()
Z = V / np.sqrt(mu2 * U)
right.plot(U[:2500], Z[:2500], ".", markersize=2, alpha=0.5)
for side in (-2, 2):
    right.axhline(side, color="k", linestyle="--")
right.set(xlabel=r"scaled count $\theta N$", ylabel="noise over its predicted size")
show_figure(
    fig,
    caption=r"""Each dot is a simulated machine. The longer it lives, the wider its noise (left).
    Divided by $\sqrt{u\mu_2}$, the noise no longer depends on the count (right).""",
    alt="A cloud of points that widens like a parabola, beside the same cloud rescaled to an even band.",
)

# %% [markdown]
# The paper proves the theorem through characteristic functions, $E\,e^{i(tU + sV)}$. For gamma
# profits both sides have closed forms, so we can measure the gap exactly. We also simulate the
# dependent terms of the last chapter, to see the theorem work beyond independent ones.


# %%
def characteristic_gap(theta, t=1.0, s=1 / mu2**0.5):
    w = np.sqrt(theta) * s
    one_day = np.exp(1j * (theta * t - mu * w)) * (1 - 1j * scale * w) ** -shape
    exact = (theta * one_day / (1 - (1 - theta) * one_day)) ** alpha
    return abs(exact - (1 - 1j * t + mu2 * s**2 / 2) ** -alpha)


# %% tags=["hide-input"]
# A finite count leaves an error of order skewness / sqrt(N) (Berry and Esseen).
skew_allowance = (2 / np.sqrt(shape) + 2) * np.mean(N**-0.5)
u_cuts, z_cuts = stats.gamma.ppf([0.25, 0.5, 0.75], alpha), np.array([-2, -1, 0, 1, 2])
cells = ((U[:, None, None] <= u_cuts[:, None]) & (Z[:, None, None] <= z_cuts)).mean(0)
product = np.outer(stats.gamma.cdf(u_cuts, alpha), stats.norm.cdf(z_cuts))

stormy = MartingaleSummands(mean=0, a=0.5, b=(0.75 * mu2) ** 0.25)
counts = RandomSum(profit, 0.002, alpha).count.rvs(runs // 10, random_state=rng)
squares = stormy.sample_sums(counts, rng=rng) ** 2 / counts
thirds = np.array_split(squares[np.argsort(counts, kind="stable")], 3)
claim.holds(
    "gamboa/theorem-2.1",
    vanishes(
        r"The exact characteristic function nears the limit like $\sqrt\theta$",
        [characteristic_gap(rarity) for rarity in thetas],
        0.5,
    ),
    check.within_error(
        "In simulation, $U$ is gamma, $Z$ is normal, and their joint law is the product",
        cells,
        product,
        np.sqrt(product * (1 - product) / runs),
        allowance=skew_allowance,
        because="the skewness that a finite count leaves",
    ),
    check.within_error(
        r"With dependent terms, $V^2/U$ has mean $\mu_2$ in short, middling and long lives",
        [third.mean() for third in thirds],
        mu2,
        [stats.sem(third) for third in thirds],
        allowance=2 * mu2 * np.mean(1 / counts),
        because="the quiet first terms",
    ),
)

# %% [markdown]
# ## Equation 13 and Corollary 3.1(ii): the noise alone
#
# Forget the count, and $V$ is a mixture of normal laws. With $\Phi$ the standard normal
# distribution function, **equation 13** reads
#
# $$ P(V \le v) = E\,\Phi\!\left( \frac{v}{\sqrt{\mu_2 U}} \right). $$
#
# For a gamma $U$, the mixture has a name.
#
# > **Corollary 3.1(ii).** $\sqrt\theta M_N$ tends in law to $\sqrt{\mu_2/2}\,(G - G')$, where $G$
# > and $G'$ are independent gamma variables with shape $\alpha$.
#
# Given $U$, the characteristic function of $V$ is $e^{-U \mu_2 s^2/2}$. Its mean over $U$ is
# $(1 + \mu_2 s^2/2)^{-\alpha}$, which factors as
#
# $$ (1 - ics)^{-\alpha}\,(1 + ics)^{-\alpha}, \qquad c = \sqrt{\mu_2/2}. $$
#
# These are the characteristic functions of $cG$ and $-cG'$. We compute the exact law of the noise by
# summing over the count, and each form of the limit by its own integral.

# %%
v = np.sqrt(alpha * mu2) * np.linspace(-3, 3, 41)
c = np.sqrt(mu2 / 2)


def exact_noise(count, theta):
    n = np.arange(count.support()[0], count.isf(1e-9) + 1)
    totals = np.maximum(mu * n + v[:, None] / np.sqrt(theta), 0)
    return special.gammainc(shape * n, totals / scale) @ count.pmf(n)


def mean_over(law, function):
    return integrate.quad_vec(lambda u: function(u) * law.pdf(u), *law.support())[0]


G = stats.gamma(alpha)
mixture = mean_over(G, lambda u: stats.norm.cdf(v / np.sqrt(mu2 * u)))
difference = mean_over(G, lambda g: G.cdf(g + np.abs(v) / c))
difference = np.where(v < 0, 1 - difference, difference)  # by symmetry

# %% tags=["hide-input"]
fig, ax = subplots()
for rarity, style in zip((0.1, 0.01, 0.001), (":", "-.", "-"), strict=True):
    exact = exact_noise(RandomSum(profit, rarity, alpha).count, rarity)
    ax.plot(v, exact - difference, style, label=rf"$\theta = {rarity}$")
ax.set(xlabel="scaled noise $v$", ylabel="exact minus limit")
ax.legend()
show_figure(
    fig,
    caption=r"""The error in the noise's distribution function. Skewed profits make it fall slowly:
    about threefold when $\theta$ falls tenfold.""",
    alt="Three bump-shaped error curves, each about a third as high as the one before.",
)

# %% tags=["hide-input"]
flat = stats.uniform(1, 2)
flat_limit = mean_over(flat, lambda u: stats.norm.cdf(v / np.sqrt(mu2 * u)))
flat_gaps, gamma_gaps = [], []
for rarity in thetas:
    count = stats.randint(round(1 / rarity), round(3 / rarity))
    flat_gaps.append(np.abs(exact_noise(count, rarity) - flat_limit).max())
    count = RandomSum(profit, rarity, alpha).count
    gamma_gaps.append(np.abs(exact_noise(count, rarity) - difference).max())
claim.holds(
    "gamboa/equation-13",
    vanishes(
        r"With a uniform count, the exact law nears the mixture like $\sqrt\theta$",
        flat_gaps,
        0.5,
    ),
)
printed_constant = math.gamma(alpha) / math.gamma(max(alpha - 1, 1))
claim.corrected(
    "gamboa/corollary-3.1ii",
    printed=r"The proof divides the gamma density by $\Gamma(\alpha - 1)$.",
    mended=r"The divisor is $\Gamma(\alpha)$.",
    stands="The corollary, and the value that its proof gives for the integral.",
    result_holds=True,
    fails=[
        check.close(
            "As printed, the characteristic function is 1 at the origin",
            mean_over(G, lambda u: printed_constant),
            1,
            atol=1e-7,
            because="accuracy of the integral",
        ).only_if(alpha > 2, r"the slip shows only for $\alpha > 2$")
    ],
    holds=[
        check.close(
            r"With $\Gamma(\alpha)$, the normal mixture is the difference of two gamma variables",
            mixture,
            difference,
            atol=1e-7,
            because="accuracy of the integrals",
        ),
        vanishes(
            r"The exact law nears that difference like $\sqrt\theta$", gamma_gaps, 0.5
        ),
    ],
)

# %% [markdown]
# ## Corollary 3.1(iii): the joint density
#
# Equation 14 gives the limiting density of the scaled *total* and the noise, that is, of
# $(\mu U, V)$. It is a gamma density for the total $y$, times a normal density for the noise. The
# paper gives that normal law the variance $y\mu_2$.
#
# But a total of $y$ means a count of $y/\mu$, so the variance is $y\mu_2/\mu$. Our simulated
# machines can tell which is right.

# %%
total = mu * U + tiny * M
variance_per_total = V**2 / total

# %% tags=["hide-input"]
groups = np.array_split(np.argsort(total), 12)
y = np.array([total[group].mean() for group in groups])
fig, ax = subplots(height=3)
ax.plot(y, y * mu2, "--", color="C1", label=r"as printed, $y \mu_2$")
ax.plot(y, y * mu2 / mu, color="C0", label=r"mended, $y \mu_2 / \mu$")
ax.errorbar(
    y,
    [np.mean(V[group] ** 2) for group in groups],
    [2.58 * stats.sem(V[group] ** 2) for group in groups],
    fmt="ko",
    label="simulated",
)
ax.set(xlabel="scaled total $y$", ylabel="variance of the noise")
ax.legend()
show_figure(
    fig,
    caption="""Machines grouped by their total. The variance of their noise follows the mended line.
    The 99% intervals are hardly wider than the dots.""",
    alt="Simulated variances lie on the lower of two straight lines through the origin.",
)

# %% tags=["hide-input"]
estimate, error = variance_per_total.mean(), stats.sem(variance_per_total)
claim.corrected(
    "gamboa/corollary-3.1iii",
    printed=r"In equation 14, given that the scaled total is $u$, the noise has variance $u\mu_2$.",
    mended=r"Its variance is $u\mu_2/\mu$: replace $\mu_2$ by $\mu_2/\mu$ in both places.",
    stands=r"The convergence itself, the gamma factor, and the whole formula when $\mu = 1$.",
    slip=True,
    fails=[
        check.within_error(
            r"The noise's variance per unit of total is $\mu_2$", estimate, mu2, error
        ).only_if(abs(mu2 / mu - mu2) > 10 * error, r"$\mu$ is too close to 1 to tell")
    ],
    holds=[check.within_error(r"It is $\mu_2/\mu$", estimate, mu2 / mu, error)],
)

# %% [markdown]
# ## Definition 2.2 and Corollary 2.3: reading the count from the noise
#
# Turn the question round. If the noise is large, the machine has probably lived long. By Bayes'
# rule, the density of $U$ given $V = v$ is its density before, times the normal likelihood of $v$:
#
# $$ f(u \mid v) \propto \frac{e^{-v^2/(2\mu_2 u)}}{\sqrt u}\, f(u). $$
#
# **Definition 2.2** calls a law reweighted by $e^{-a/u}/\sqrt u$ a *generalised inverse Gaussian*
# law. For a gamma $f$, it is the classical law of that name, which SciPy has.
#
# > **Corollary 2.3.** Let the fluctuations be independent, with one smooth law and a finite third
# > moment. Given $\sqrt\theta M_N = v$, the law of $\theta N$ tends to that of Definition 2.2, with
# > $a = v^2/(2\mu_2)$.
#
# Smoothness is needed because we condition on an exact value: the *density* of $M_n$ must tend to
# the normal one. The last display of the paper's proof drops the factor $1/\sqrt u$, so we draw that
# version too.

# %%
observed = 10.0
a = observed**2 / (2 * mu2)


def reweighted(power):
    weight = lambda u: np.exp(-a / u) / u**power
    partition = mean_over(G, weight)
    return lambda u: weight(u) * G.pdf(u) / partition


def exact_posterior(theta):
    count = RandomSum(profit, theta, alpha).count
    n = np.arange(alpha, count.isf(1e-12))
    likelihood = stats.gamma.pdf(mu * n + observed / theta**0.5, shape * n, scale=scale)
    return theta * n, count.pmf(n) * likelihood / (count.pmf(n) @ likelihood)


# %% tags=["hide-input"]
u = np.linspace(0.02, stats.gamma.isf(1e-3, alpha), 200)
stated, displayed = reweighted(0.5), reweighted(0)
points, masses = exact_posterior(1e-4)
fig, ax = subplots()
ax.plot(u, G.pdf(u), ":", color="C6", label="before seeing the noise")
ax.plot(u, displayed(u), "--", color="C1", label="last display of the proof")
ax.plot(u, stated(u), color="C0", label="Corollary 2.3")
dots = u[::6]
ax.plot(
    dots,
    np.interp(dots, points, masses / 1e-4),
    "ko",
    label=r"exact, $\theta = 10^{-4}$",
)
ax.set(xlabel="scaled count $u$", ylabel="density")
ax.legend()
show_figure(
    fig,
    caption=f"""A noise of {observed:g} all but rules out a short life. The exact conditional law
    follows the corollary as stated, and not the display in its proof.""",
    alt="Three humped densities. Dots for the exact law lie on the middle one.",
)

# %% tags=["hide-input"]
classical = stats.geninvgauss(alpha - 0.5, 2 * np.sqrt(a), scale=np.sqrt(a))
claim.holds(
    "gamboa/definition-2.2",
    check.close(
        "With a gamma law, the definition gives SciPy's generalised inverse Gaussian density",
        stated(u),
        classical.pdf(u),
        rtol=1e-6,
        because="accuracy of the integral",
    ),
)
exact_means = np.array([np.dot(*exact_posterior(rarity)) for rarity in thetas])
# The error is of order sqrt(theta), so two values of theta point to the limit.
limit_mean = np.polyval(np.polyfit(np.sqrt(thetas[1:]), exact_means[1:], 1), 0)


def mean_is_right(description, density):
    return check.close(
        description,
        integrate.quad(lambda u: u * density(u), 0, np.inf)[0],
        limit_mean,
        atol=abs(limit_mean - exact_means[-1]),
        because="the step from the exact mean to its extrapolated limit",
    ).only_if(as_in_book)


claim.corrected(
    "gamboa/corollary-2.3",
    printed=r"The last display of the proof weighs each count $y$ by $e^{-v^2/(2y)}$.",
    mended=r"The weight is $e^{-v^2/(2y)}/\sqrt y$, as in Definition 2.2.",
    stands="The corollary as stated, and the method of its proof.",
    result_holds=True,
    fails=[
        mean_is_right("The display gives the exact conditional mean's limit", displayed)
    ],
    holds=[mean_is_right("The corollary gives it", stated)],
)

# %% [markdown]
# ## Equation 12: the second-order approximation
#
# Now put the noise back. Since $\theta S = \mu\,\theta N + \sqrt\theta\,(\sqrt\theta M_N)$, the
# theorem suggests treating $\theta S$ as $\mu U + \sqrt\theta\,V$. Given $U$ that is normal, so
# $P(S \le x)$ is about
#
# $$ R_2(x) = E\,\Phi\!\left( \frac{\theta x - \mu U}{\sqrt{\theta \mu_2 U}} \right). $$

# %%
machine = RandomSum(profit, theta, alpha)
x = machine.mean() * np.array([0.1, 0.25, 0.5, 1, 2])
R2 = mean_over(G, lambda u: stats.norm.cdf(theta * x, mu * u, np.sqrt(theta * mu2 * u)))

# %% tags=["remove-input"]
say(f"""
    The machine earns {machine.mean():,.0f} on average. The chance that it earns less than
    {x[0]:,.0f} is {machine.cdf(x[0]):.2%}. The first order says {machine.first_order(x[0]):.2%}, and
    the second {R2[0]:.2%}.
""")

# %% tags=["hide-input"]
gaps = []
for rarity in thetas:
    rarer = RandomSum(profit, rarity, alpha)
    grid = rarer.mean() * np.linspace(0.01, 4, 200)
    gaps.append(np.abs(rarer.cdf(grid) - rarer.second_order(grid)).max())
claim.holds(
    "gamboa/equation-12",
    check.close(
        "The integral agrees with `RandomSum.second_order`, which uses a closed form",
        R2,
        machine.second_order(x),
        atol=1e-7,
        because="accuracy of the integral",
    ),
    vanishes(r"The exact distance from $R_2$ vanishes like $\theta$", gaps, 1),
    note="""The equation promises only that the error vanishes, which is true of the first order too.
    Whether $R_2$ is the better one is a separate question.""",
)

# %% [markdown]
# ## What breaks: an owner who watches the profits
#
# The first order allowed the count to depend on the terms. The second does not. Suppose that the
# owner looks at the books on day $1/\theta$, and sells up if the machine is ahead of its mean.
# Otherwise it runs for as long again.

# %%
days = round(1 / tiny)
first, second = rng.gamma(shape * days, scale, (2, runs)) - mu * days
sold_early = first > 0
noise = np.sqrt(tiny) * np.where(sold_early, first, first + second)

# %% tags=["remove-input"]
say(rf"""
    Theorem 2.1 would give the noise a mean of zero whatever the count. Here it has mean
    {noise[sold_early].mean():.2f} ± {2.58 * stats.sem(noise[sold_early]):.2f} among the machines
    sold early, and {noise[~sold_early].mean():.2f} ± {2.58 * stats.sem(noise[~sold_early]):.2f}
    among the rest (99% intervals).
""")

# %% [markdown]
# ## What to take away
#
# - Given the count, the noise is normal, with a variance in proportion to the count. Every result
#   in this chapter is that one fact, seen from another side.
# - It needs a count that is independent of the terms.
# - It yields $R_2$, which knows the variance of the terms as well as their mean.
#   [The experiments](experiments.ipynb) show what that is worth.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for particular laws.
#
# **Try it.** Set `alpha = 1`. The noise then follows Laplace's law, with its sharp peak.
