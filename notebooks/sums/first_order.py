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
# # Sums stopped by a rare event
#
# A pump runs for a while, is serviced, and runs again. The runs vary wildly in length, and each has
# one chance in a hundred of ending in a breakdown. How likely is a breakdown within the first month?
#
# The pump's life is a *random sum*: a sum whose number of terms is itself random,
#
# $$ S = X_1 + X_2 + \dots + X_N . $$
#
# Here $X_n$ is the length of run $n$, with mean $\mu$ and variance $\mu_2$. Each run ends in a
# breakdown with a small probability $\theta$, and $N$ counts the runs up to the first breakdown, or
# up to the $\alpha$-th if there are spare pumps.
#
# This chapter gives the classical answer, as Gamboa and Pamphile restate and extend it: when
# breakdowns are rare, nothing about the runs matters except their mean. We see why, and measure
# how much that answer leaves out.

# %% tags=["parameters"]
seed = 1
theta = 0.01  # chance that a run ends in a breakdown
alpha = 3  # breakdowns that stop the system, once it has spares
shape = 0.5  # of the Weibull law of a run's length, in days
runs = 20_000  # simulated lifetimes

# %% tags=["hide-input"]
import numpy as np
from scipy import optimize, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.sums import MartingaleSummands, RandomSum

rng = np.random.default_rng(seed)
book_law = shape == 0.5

# %% [markdown]
# ## Theorem 1.1: the exponential limit
#
# > **Theorem 1.1.** Let the $X_n$ be independent, with one law of finite mean $\mu$, and let $N$ be
# > geometric with mean $1/\theta$, independently of them. As $\theta \to 0$, the law of $\theta S$
# > tends to the exponential law with mean $\mu$.
#
# To see why, split the scaled sum into two factors:
#
# $$ \theta S = \theta N \times \frac{S}{N} . $$
#
# The second factor is the average of many runs, so the law of large numbers pins it to $\mu$. All
# the chance that is left lies in the first. The pump survives $u/\theta$ runs with probability
# $(1-\theta)^{u/\theta}$, which tends to $e^{-u}$, so $\theta N$ becomes exponential.
#
# We can watch this without sampling noise, because `RandomSum.cdf` computes $P(S \le x)$ to six
# decimals. `first_order` is the limit law. We call the largest gap between two distribution
# functions their *distance*.

# %%
run_length = stats.weibull_min(shape)
mu, mu2 = run_length.mean(), run_length.var()


def distance(total):
    x = total.mean() * np.geomspace(1e-4, 6, 300)
    return np.abs(total.cdf(x) - total.first_order(x)).max()


pump = RandomSum(run_length, theta)
month = 30

# %% tags=["remove-input"]
say(f"""
    Our runs last {mu:.3g} days on average, with a standard deviation of {np.sqrt(mu2):.3g}, so the
    pump lives {pump.mean():,.0f} days on average. The limit puts the chance of a breakdown within
    {month} days at {pump.first_order(month):.1%}. The exact chance is {pump.cdf(month):.1%}.
""")

# %% tags=["hide-input"]
t = mu * np.linspace(0, 4, 201)
fig, (left, right) = subplots(1, 2)
for rarity, style in zip((0.3, 0.1, 0.01), (":", "-.", "-"), strict=True):
    total = RandomSum(run_length, rarity)
    exact, limit = total.cdf(t / rarity), total.first_order(t / rarity)
    left.plot(t, exact, style, label=rf"$\theta = {rarity}$")
    right.plot(t, exact - limit, style)
left.plot(t, limit, "k--", linewidth=1, label="exponential limit")
left.set(xlabel="scaled lifetime $t$ (days)", ylabel=r"$P(\theta S \leq t)$")
right.set(xlabel="scaled lifetime $t$ (days)", ylabel="exact minus limit")
left.legend()
show_figure(
    fig,
    caption="""The rarer the breakdown, the closer the scaled lifetime comes to the exponential law.
    The error (right) is largest at short times, which are the ones an engineer asks about.""",
    alt="""Three distribution functions approach a dashed exponential curve as theta falls. Their
    errors peak near time zero and shrink with theta.""",
)

# %% tags=["hide-input"]
thetas = np.geomspace(1e-3, 1e-4, 3)
next_order = "terms of higher order bend the line a little"
lifetimes = pump.sample(runs, rng=rng)
days = pump.mean() * np.array([0.05, 0.15, 0.5, 1, 2])
chance = pump.cdf(days)
claim.holds(
    "gamboa/theorem-1.1",
    check.slope(
        r"The exact distance from the exponential law vanishes like $\theta$ (fitted power)",
        thetas,
        [distance(RandomSum(run_length, rarity)) for rarity in thetas],
        1,
        atol=0.1,
        because=next_order,
    ).only_if(book_law),
    check.within_error(
        "The exact law agrees with pumps simulated run by run",
        (lifetimes[:, None] <= days).mean(axis=0),
        chance,
        np.sqrt(chance * (1 - chance) / runs),
    ),
)

# %% [markdown]
# ## Corollary 3.1(i): spare pumps give a gamma law
#
# With $\alpha$ pumps used one after another, $N$ is the sum of $\alpha$ geometric counts, a
# *negative binomial* count. The lifetime is then a sum of $\alpha$ nearly exponential ones.
#
# > **Corollary 3.1(i).** As $\theta \to 0$, $\theta S$ tends in law to $\mu G$, where $G$ has the
# > gamma law with shape $\alpha$ and scale 1.
#
# This gives the *first-order approximation* $R_1(x) = P(\mu G \le \theta x)$ to $P(S \le x)$.
#
# For one kind of run it is exact. If the runs are exponential, their ends form a Poisson process.
# Keeping each end with probability $\theta$ leaves a slower Poisson process, whose $\alpha$-th
# point has a gamma law. That gives us a sharp test of the exact solver too.

# %% tags=["hide-input"]
claim.holds(
    "gamboa/corollary-3.1i",
    check.slope(
        r"The exact distance from the gamma law vanishes like $\theta$ (fitted power)",
        thetas,
        [distance(RandomSum(run_length, rarity, alpha)) for rarity in thetas],
        1,
        atol=0.1,
        because=next_order,
    ).only_if(book_law),
    check.close(
        "With exponential runs, the exact law is the gamma law itself",
        RandomSum(stats.expon(scale=mu), theta, alpha).cdf(alpha * days),
        stats.gamma.cdf(theta * alpha * days, alpha, scale=mu),
        atol=1e-6,
        because="accuracy of the solver",
    ),
)

# %% [markdown]
# ## Section 2.2: independence is not needed
#
# The argument above used only the law of large numbers. So write $X_n = \mu + \varepsilon_n$, and
# ask only that each fluctuation $\varepsilon_n$ have mean zero given the past. Their running total
# $M_n$ is then a *martingale*, the fortune in a fair game, and
#
# $$ \theta S = \mu\,\theta N + \theta M_N . $$
#
# > **Section 2.2.** Let $v_n$ be the variance of $\varepsilon_n$ given the past, and suppose that
# > $\sum v_n / n^2$ is finite. Let $N$ be any stopping time for which $\theta N$ tends in law to a
# > positive variable $U$. Then $\theta S$ tends in law to $\mu U$.
#
# The condition makes $M_n / n$ vanish along almost every path. It then vanishes at a late *random*
# time too, however that time is chosen. So the terms may be dependent or negative, and may even
# decide when the sum stops.
#
# We try all three at once. The paper's own dependent terms are $\varepsilon_n = Y_{n-1}\xi_n$, where
# the $\xi_n$ are independent normal shocks and $Y_n = Y_{n-1}/2 + \xi_n$ remembers the recent ones.
# We let the shocks cause the breakdowns too: a pump breaks whenever $\xi_n$ is among the largest
# share $\theta$ of its values.

# %%
stormy = MartingaleSummands(mean=mu, a=0.5, b=(0.75 * mu2) ** 0.25)  # variance mu2


def stopped_by_shocks(theta):
    threshold = stats.norm.isf(theta, scale=stormy.b)
    total, count, breakdowns = np.zeros((3, runs))
    for term, shock in stormy.steps(runs, rng=rng):
        running = breakdowns < alpha
        if not running.any():
            return total, count
        total += running * term
        count += running
        breakdowns += shock > threshold


# %% tags=["hide-input"]
def simulated_cdf(sample, points):
    share = np.searchsorted(np.sort(sample), points, side="right") / len(sample)
    return share, np.sqrt(share * (1 - share) / len(sample))


rarities = (0.3, 0.03, 0.003)
stopped = [stopped_by_shocks(rarity) for rarity in rarities]
t = mu * alpha * np.linspace(-1, 3, 121)
limit = stats.gamma.cdf(t, alpha, scale=mu)
fig, ax = subplots()
for rarity, (total, _), style in zip(rarities, stopped, (":", "-.", "-"), strict=True):
    share, error = simulated_cdf(rarity * total, t)
    ax.plot(t, share - limit, style, label=rf"$\theta = {rarity}$")
    ax.fill_between(
        t, share - limit - 2.58 * error, share - limit + 2.58 * error, alpha=0.25
    )
ax.set(xlabel="scaled total $t$", ylabel="simulated minus gamma limit")
ax.legend()
show_figure(
    fig,
    caption=r"""The gamma limit survives when the terms are dependent, sometimes negative, and stop
    the sum themselves: the error shrinks with $\theta$. Bands are 99% intervals.""",
    alt="Three error curves with narrow bands, which flatten towards zero as theta falls.",
)

# %% tags=["hide-input"]
rarest = RandomSum(stats.norm(mu, np.sqrt(mu2)), rarities[-1], alpha)
points = stats.gamma.ppf([0.1, 0.3, 0.5, 0.7, 0.9], alpha, scale=mu)
independent = stormy.sample_sums(rarest.count.rvs(runs, random_state=rng), rng=rng)
noise = np.array(
    [(r * (s - mu * n)) ** 2 for r, (s, n) in zip(rarities, stopped, strict=True)]
)
limit_checks = []
for how, total in (
    ("independent of them", independent),
    ("set by their shocks", stopped[-1][0]),
):
    share, error = simulated_cdf(rarest.theta * total, points)
    limit_checks.append(
        check.within_error(
            rf"Dependent terms follow the gamma law at $\theta = {rarest.theta}$, with $N$ {how}",
            share,
            stats.gamma.cdf(points, alpha, scale=mu),
            error,
            allowance=distance(rarest),
            because=r"the exact distance for independent terms at this $\theta$",
        )
    )
claim.holds(
    "gamboa/section-2.2",
    *limit_checks,
    check.within_error(
        r"The mean square of $\theta M_N$ is $\alpha \mu_2 \theta$, and so vanishes",
        noise[-1].mean(),
        alpha * mu2 * rarest.theta,
        stats.sem(noise[-1]),
        allowance=2 * mu2 * rarest.theta**2 * (1 + stats.norm.isf(rarest.theta) ** 2),
        because="the few terms that the start and the last shock disturb",
    ),
)

# %% [markdown]
# ## Theorem 3.2: how far off can the limit be?
#
# > **Theorem 3.2.** If every $v_n$ is at most $C$, the distance between $\theta S$ and its gamma
# > limit is at most
# >
# > $$ 3 \left( \frac{\alpha\,(C + \mu^2)\,\theta}{4 \mu^2} \right)^{1/3} . $$
#
# The proof sets beside each run an exponential one of the same mean, for which the limit is exact.
# The two scaled totals differ by a martingale of variance at most $K = \alpha (C + \mu^2)\theta$.
#
# Now pick a margin $h$. The totals can fall on different sides of a given time only if they differ
# by more than $h$, or if the gamma one lands within $h$ of that time. Chebyshev's inequality bounds
# the first chance by $K/h^2$. The gamma density never exceeds $1/\mu$, which bounds the second by
# $h/\mu$. The best margin gives the theorem.


# %%
def bound(law, theta):
    return 3 * np.cbrt(alpha * (law.var() / law.mean() ** 2 + 1) * theta / 4)


laws = {
    "Weibull": run_length,
    "normal": stats.norm(mu, np.sqrt(mu2)),
    "uniform": stats.uniform(0, 2 * mu),
}
sweep = np.geomspace(0.1, 1e-4, 7)
distances = {
    name: [distance(RandomSum(law, r, alpha)) for r in sweep]
    for name, law in laws.items()
}

# %% tags=["hide-input"]
fig, ax = subplots()
for (name, values), marker in zip(distances.items(), ("o-", "x:", "s-"), strict=True):
    ax.loglog(sweep, values, marker, markersize=6, label=f"exact, {name} runs")
ax.loglog(
    sweep, bound(run_length, sweep), "k--", label="bound, Weibull and normal runs"
)
ax.set(xlabel=r"chance of a breakdown $\theta$", ylabel="distance from the gamma law")
ax.legend()
show_figure(
    fig,
    caption=r"""The bound is safe but loose. It falls like $\theta^{1/3}$, and the true distance like
    $\theta$. The Weibull and normal runs share a mean and a variance, and their lines merge.""",
    alt="On log-log axes a shallow dashed bound lies far above three steeper lines of exact distances.",
)

# %% tags=["remove-input"]
say(rf"""
    At $\theta = {theta:g}$ the bound is {bound(run_length, theta):.3f}, while the true distance is
    {distance(RandomSum(run_length, theta, alpha)):.4f}. No distance can exceed 1, so the theorem is
    best read as a guarantee of convergence, and not as an error bar.
""")

# %% tags=["hide-input"]
spread = alpha * (mu2 + mu**2) * theta
best = optimize.minimize_scalar(
    lambda log_h: np.exp(log_h) / mu + spread / np.exp(2 * log_h)
)
claim.holds(
    "gamboa/theorem-3.2",
    check.at_most(
        r"The exact distance stays under the bound, for three laws and seven values of $\theta$",
        list(distances.values()),
        [bound(law, sweep) for law in laws.values()],
        slack=1e-6,
        because="accuracy of the solver",
    ),
    check.close(
        "The printed constant is what a numerical search for the best margin finds",
        best.fun,
        bound(run_length, theta),
        rtol=1e-8,
        because="accuracy of the search",
    ),
)

# %% [markdown]
# ## What breaks: runs with no mean
#
# Everything rested on the law of large numbers. Take that away, with runs so heavy-tailed that
# their mean is infinite. For the Lévy law, a sum of $n$ runs is distributed like $n^2$ times one
# run, so the lifetimes are easy to draw.

# %%
rarities = [0.1, 0.01, 0.001]
one_run = stats.levy.rvs(size=runs, random_state=rng)
scaled = [r * rng.geometric(r, runs) ** 2 * one_run for r in rarities]

# %% tags=["hide-input"]
intervals = [stats.quantile_test(sample).confidence_interval(0.99) for sample in scaled]
show_table(
    {
        r"$\theta$": rarities,
        r"median of $\theta S$": np.median(scaled, axis=1),
        "99% interval": [f"{low:,.1f} to {high:,.1f}" for low, high in intervals],
    },
    formats={r"median of $\theta S$": ",.1f"},
    caption=r"With no mean, $\theta S$ has no limit: it grows about tenfold when $\theta$ falls tenfold.",
)

# %% [markdown]
# ## What to take away
#
# - When a rare event stops a sum, the scaled sum behaves like the scaled count times the mean term.
#   That gives an exponential law, or a gamma law with spares.
# - The terms need a law of large numbers, and little else.
# - The true error is of order $\theta$, far below the paper's bound. It is largest at short times,
#   and [the next chapter](second_order.ipynb) sets out to mend it.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for particular laws.
#
# **Try it.** Set `shape = 1`, which makes the runs exponential, and the Weibull errors vanish.
