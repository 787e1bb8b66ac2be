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
# # When the second order wins, and how to mend it
#
# Your pump's runs vary by only half their mean. Should you predict its life with the first-order
# approximation $R_1$, or with the more elaborate $R_2$? The paper conjectures that $R_2$ is the
# better one, and leaves open how to evaluate it well.
#
# This chapter goes beyond the paper. We find $R_2$ in closed form, which shows exactly when it wins,
# and then suggests a better approximation than either. As before, $S$ is the sum of $N$ independent
# terms with mean $\mu$ and variance $\mu_2$, and $N$ counts the trials up to the $\alpha$-th event of
# probability $\theta$.

# %% tags=["parameters"]
theta = 0.01  # chance of the rare event
alpha = 3  # events that stop the sum
mu = 2.0  # mean of a term
mu2 = 20.0  # its variance

# %% tags=["hide-input"]
import numpy as np
from scipy import integrate, optimize, special, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.sums import RandomSum

as_in_book = (theta, alpha, mu, mu2) == (0.01, 3, 2, 20)
total = RandomSum(stats.norm(mu, np.sqrt(mu2)), theta, alpha)
G = stats.gamma(alpha)

# %% [markdown]
# ## A closed form for $R_2$
#
# $R_2$ takes $\theta S$ to be $T = \mu U + \sqrt{\theta\mu_2 U}\,Z$, where $U$ is gamma with shape
# $\alpha$ and $Z$ is standard normal. Average $e^{-sT}$ first over $Z$, then over $U$:
#
# $$ E\,e^{-sT} = \left(1 + \mu s - \tfrac12 \theta\mu_2 s^2\right)^{-\alpha}. $$
#
# The quadratic factors as $(1 + as)(1 - bs)$, and each factor belongs to a gamma variable.
#
# > **Closed form.** $T$ has the law of $aG - bG'$, where $G$ and $G'$ are independent gamma
# > variables with shape $\alpha$, and $a, b > 0$ solve $a - b = \mu$ and $ab = \theta\mu_2/2$.
#
# To get the distribution function, picture $aG$ and $bG'$ as two fuses, each of $\alpha$ exponential
# stages, lit together. When the second has burnt out, the first has used $k$ stages, where $k$ is
# negative binomial. Exponential stages have no memory, so what is left of it is gamma with shape
# $\alpha - k$. For $t \ge 0$, a sum of $\alpha$ terms does it.

# %%
a = (mu + np.sqrt(mu**2 + 2 * theta * mu2)) / 2
b = a - mu
k = np.arange(alpha)


def upper_tail(t):
    return stats.nbinom.pmf(k, alpha, a / (a + b)) @ stats.gamma.sf(t / a, alpha - k)


# %% [markdown]
# ## Section 6: the integral far to the right
#
# The paper closes by warning that its numerical integral for $R_2$ is poor at large $x$, and promises
# expansions for it. The closed form makes them needless, and we can see what the trouble was.
#
# As a function of $u$, the integrand $\Phi\big((\theta x - \mu u)/\sqrt{\theta\mu_2 u}\big)$ drops
# from 1 to 0 in a narrow step near $u = \theta x/\mu$. A fixed rule has too few nodes there. The paper
# does not name its rule, so we try the natural one for a gamma weight, Gauss–Laguerre, beside an
# adaptive rule that is told where the step is.

# %%
nodes, weights = special.roots_genlaguerre(40, alpha - 1)


def exceeds(t, u):
    return stats.norm.sf(t, mu * u, np.sqrt(theta * mu2 * u))


def fixed_rule(t):
    return weights @ exceeds(t, nodes) / weights.sum()


def adaptive_rule(t):
    integrand = lambda u: exceeds(t, u) * G.pdf(u)
    pieces = (0, t / mu), (t / mu, np.inf)
    return sum(integrate.quad(integrand, *p, epsabs=0, epsrel=1e-11)[0] for p in pieces)


# %% tags=["hide-input"]
t = alpha * mu * np.array([0.25, 1, 2, 4, 8, 16])
closed, fixed, adaptive = (
    np.array([rule(value) for value in t])
    for rule in (upper_tail, fixed_rule, adaptive_rule)
)
show_table(
    {
        "$x$": t / theta,
        "$1 - R_2$, closed form": closed,
        "adaptive rule": adaptive,
        "error of the fixed rule": fixed / closed - 1,
    },
    formats={"error of the fixed rule": "+.2%"},
    caption="The closed form and careful integration agree. A rule with 40 fixed nodes drifts off.",
)
claim.new(
    "new/second-order-closed-form",
    "The second-order approximation is a difference of two gamma variables",
    check.close(
        "The finite sum equals the integral of equation 12, far into the tail",
        closed,
        adaptive,
        rtol=1e-8,
        because="accuracy of the integral",
    ),
    check.close(
        "So does `RandomSum.second_order`",
        total.second_order(t / theta),
        1 - adaptive,
        atol=1e-9,
        because="its promised accuracy",
    ),
)
claim.holds(
    "gamboa/large-x-integral",
    check.at_least(
        "The fixed rule's relative error is far larger beyond twice the mean than at a quarter of it",
        np.abs(fixed / adaptive - 1)[2:].max() / abs(fixed[0] / adaptive[0] - 1),
        10,
        because="an order of magnitude",
    ).only_if(as_in_book),
    check.close(
        "The closed form stays accurate there",
        closed[2:],
        adaptive[2:],
        rtol=1e-8,
        because="accuracy of the integral",
    ),
    note="The difficulty that the paper reports is real, and the closed form removes it.",
)

# %% [markdown]
# ## Section 5: is $R_2$ always better?
#
# Compare variances. The true sum has
#
# $$ \operatorname{Var}(\theta S) = \alpha\left(\mu^2 + \theta\,(\mu_2 - \mu^2)\right). $$
#
# $R_1$ has $\alpha\mu^2$, and $R_2$ has $\alpha(\mu^2 + \theta\mu_2)$. So $R_2$ adds the variance of
# the terms, but forgets that a count in whole numbers varies a little *less* than its gamma limit.
#
# The error in the distribution function follows the error in the variance. Expanding the transforms
# to first order in $\theta$ gives
#
# $$
# \begin{aligned}
# R_1 - R &\approx \left(1 - \mu_2/\mu^2\right) h, \\
# R_2 - R &\approx h,
# \end{aligned}
# $$
#
# where $R$ is the exact law, $h = \tfrac12\alpha\theta\, g'(\theta x/\mu)$, and $g$ is the gamma
# density with shape $\alpha + 1$. Both errors are of order $\theta$, and have one shape.
#
# > **The rule.** For small $\theta$ and $\alpha \ge 2$, $R_2$ beats $R_1$ if and only if
# > $\mu_2 > 2\mu^2$.
#
# We test it on gamma terms, whose variance we can dial while the mean stays fixed. The case
# $\alpha = 1$ is different, and comes last.


# %%
def largest_errors(law, theta, alpha=alpha):
    total = RandomSum(law, theta, alpha)
    x = total.mean() * np.linspace(0, 4, 401)
    exact = total.cdf(x)
    approximations = total.first_order, total.second_order, total.mended_second_order
    return np.array([np.abs(curve(x) - exact).max() for curve in approximations])


def gamma_terms(ratio):
    return stats.gamma(1 / ratio, scale=mu * ratio)  # variance = ratio * mu**2


ratios = np.linspace(0.25, 5, 20)
by_ratio = np.array([largest_errors(gamma_terms(r), theta) for r in ratios])

# %% tags=["hide-input"]
y = np.linspace(0, G.isf(1e-4), 2000)
steepest = alpha / 2 * np.abs(G.pdf(y) - stats.gamma.pdf(y, alpha + 1)).max()
names = ("$R_1$", "$R_2$", "mended $R_2$")
looks = (("s", "C1"), ("o", "C0"), ("^", "C2"))
fig, ax = subplots()
for errors, name, (marker, colour) in zip(by_ratio.T, names, looks, strict=True):
    ax.plot(ratios, errors, marker, color=colour, label=name)
ax.plot(ratios, theta * steepest * np.abs(ratios - 1), color="C1", linewidth=1)
ax.plot(ratios, np.full_like(ratios, theta * steepest), color="C0", linewidth=1)
ax.axvline(2, color="k", linestyle=":", linewidth=1)
ax.set(xlabel=r"variance over squared mean, $\mu_2 / \mu^2$", ylabel="largest error")
ax.legend()
show_figure(
    fig,
    caption=r"""Exact errors (marks) and the expansion (lines). Left of the dotted line the simpler
    $R_1$ wins, and at 1 it is exact. The triangles belong to the next section.""",
    alt="A V-shaped error for the first order crosses a flat error for the second at a ratio of two.",
)

# %% tags=["hide-input"]
small, with_spares = 1e-4, max(alpha, 2)
crossing = optimize.brentq(
    lambda ratio: np.subtract(
        *largest_errors(gamma_terms(ratio), small, with_spares)[:2]
    ),
    1.2,
    4,
    xtol=1e-5,
)
exponential, steady = (largest_errors(gamma_terms(ratio), theta) for ratio in (1, 0.25))
varied = largest_errors(gamma_terms(5), theta)
exact_errors = "both errors are exact to 1e-6"
claim.corrected(
    "gamboa/second-order-conjecture",
    printed="""From its experiments, section 5 conjectures that $R_2$ is closer than $R_1$ to the true
    law, in the largest error, even for positive independent terms.""",
    mended=r"""For small $\theta$ and $\alpha \ge 2$, that is so when the variance of a term exceeds
    twice its squared mean. Below that, $R_1$ is closer, and for exponential terms it is exact.""",
    stands=r"All three experiments, where the variance is at least five times the squared mean.",
    fails=[
        check.at_most(
            f"$R_2$ has the smaller error for {terms}",
            errors[1],
            errors[0],
            slack=2e-6,
            because=exact_errors,
        ).only_if(as_in_book)
        for terms, errors in (
            ("exponential terms", exponential.round(6)),
            ("terms that vary by half their mean", steady),
        )
    ],
    holds=[
        check.at_most(
            r"$R_2$ has the smaller error when $\mu_2 = 5\mu^2$",
            varied[1],
            varied[0],
            slack=2e-6,
            because=exact_errors,
        ).only_if(as_in_book),
        check.close(
            r"At $\theta = 10^{-4}$ the exact errors cross where $\mu_2/\mu^2 = 2$",
            crossing,
            2,
            atol=2e-6 / (small * steepest),
            because="the solver's accuracy, over the slope of the error",
        ),
    ],
)

# %% [markdown]
# ## The mended approximation
#
# The cure is now plain: use $\mu_2 - \mu^2$ in the place of $\mu_2$. That gives the true variance, so
# the error of order $\theta$ cancels. It costs nothing, and for exponential terms it falls back to the
# exact $R_1$. When $\mu_2 < \mu^2$, the number $b$ turns negative, and the difference of gamma
# variables becomes a sum. `RandomSum.mended_second_order` handles both.

# %%
thetas = np.geomspace(0.1, 0.001, 7)
by_theta = np.array([largest_errors(total.law, rarity) for rarity in thetas])

# %% tags=["hide-input"]
fig, ax = subplots()
for errors, name, (marker, colour) in zip(by_theta.T, names, looks, strict=True):
    ax.loglog(thetas, np.maximum(errors, 1e-6), f"{marker}-", color=colour, label=name)
ax.set(xlabel=r"chance of the rare event $\theta$", ylabel="largest error")
ax.legend()
show_figure(
    fig,
    caption=r"""Normal terms. The errors of $R_1$ and $R_2$ fall in step, like $\theta$. The mended
    one falls like $\theta^2$, so it is the one that earns the name of second order.""",
    alt="Two parallel lines on log-log axes, and a third, lower line that is twice as steep.",
)

# %% tags=["hide-input"]
laws = {
    "normal": total.law,
    "Weibull, shape 0.5": stats.weibull_min(0.5),
    "lognormal, shape 1": stats.lognorm(1),
    "gamma, shape 4": gamma_terms(0.25),
    "uniform": stats.uniform(),
}
by_law = np.array([largest_errors(law, theta) for law in laws.values()])
show_table(
    {
        "terms": list(laws),
        r"$\mu_2/\mu^2$": [law.var() / law.mean() ** 2 for law in laws.values()],
    }
    | dict(zip(names, by_law.T, strict=True)),
    formats={r"$\mu_2/\mu^2$": ".2f"}
    | dict.fromkeys(names, lambda e: f"{e:.5f}" if e >= 1e-5 else "< 0.00001"),
    caption=rf"Largest errors at $\theta = {theta:g}$, for five laws.",
)
claim.new(
    "new/mended-second-order",
    "Allowing for a count in whole numbers removes the leading error",
    *(
        check.slope(
            rf"The error of {name} falls like $\theta^{power}$ (fitted power)",
            thetas[-3:],
            errors[-3:],
            power,
            atol=0.1 * power,
            because="terms of higher order bend the line a little",
        ).only_if(as_in_book)
        for name, errors, power in zip(names, by_theta.T, (1, 1, 2), strict=True)
    ),
    check.at_most(
        "It beats both of the paper's approximations for all five laws",
        by_law[:, 2],
        by_law[:, :2].min(axis=1),
        slack=2e-6,
        because=exact_errors,
    ).only_if(as_in_book),
)

# %% [markdown]
# ## What breaks: no spares
#
# The expansion needs a smooth limit. With $\alpha = 1$ the limit is exponential, and its density
# jumps at zero. Near zero only a few terms have been added, so their whole law matters, and no
# formula with two moments can keep up.

# %%
pumps = [RandomSum(stats.weibull_min(0.5), rarity) for rarity in (0.01, 0.001)]
x = np.linspace(0, 100, 401)
gaps = [np.abs(pump.mended_second_order(x) - pump.cdf(x)).max() for pump in pumps]

# %% tags=["remove-input"]
say(rf"""
    For one pump with Weibull runs, the mended error near zero is {gaps[0]:.4f} at $\theta = 0.01$
    and {gaps[1]:.4f} at $\theta = 0.001$. It is back to falling like $\theta$, and most of it is
    probability put on negative lifetimes.
""")

# %% [markdown]
# The rule fails here too. $R_2$ gives a negative total the chance $b/(a + b)$, which is about
# $\theta\mu_2/2\mu^2$. If the terms are positive, all of that is error, and it grows with their
# variance. So $R_2$ can lose where the rule says that it wins.

# %%
wide = np.array([3, 4, 5])  # variance over squared mean
alone = np.array([largest_errors(gamma_terms(r), 0.001, alpha=1) for r in wide])

# %% tags=["hide-input"]
claim.new(
    "new/no-spares",
    "With no spares, the second order can lose even for terms that vary widely",
    check.at_least(
        r"For gamma terms with $\mu_2/\mu^2$ = 3, 4 and 5, $R_2$ has the larger error",
        alone[:, 1],
        alone[:, 0] + 2e-6,
        because="the limit already includes 2e-6 for the solver",
    ),
    check.close(
        r"That error is $\theta\mu_2/2\mu^2$",
        alone[:, 1],
        0.001 * wide / 2,
        rtol=0.01,
        because=r"the next term is of relative size $3\theta\mu_2/2\mu^2$",
    ),
)

# %% [markdown]
# ## What to take away
#
# - $R_2$ is a finite sum of gamma probabilities, and needs no numerical integral.
# - With spares, it beats $R_1$ only when the terms' variance is above twice their squared mean. For
#   the pump in our opening question, $R_1$ is the better of the two, with or without spares.
# - With spares, prefer `mended_second_order` to both. If you know the terms' whole law, and they are
#   independent, use the exact `cdf`.
#
# The closed form is proved above. The rule and the rates come from a formal expansion, which the
# exact computations bear out.
#
# **Try it.** Set `mu2 = 8`, where the errors of $R_1$ and $R_2$ are equal and opposite.
