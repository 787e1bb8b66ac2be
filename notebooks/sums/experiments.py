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
# # Three experiments, and their errors
#
# A factory has three machines on standby. In each period a machine breaks down with probability
# $\theta = 0.01$, and the paper stops production at the third breakdown. Each period yields $X_n$,
# with mean $\mu = 2$. How well can we predict the total yield $S$?
#
# Section 5 of the paper tries three kinds of yield. For each it draws the distribution function
# $R(x) = P(S \le x)$, the [first-order](first_order.ipynb) approximation $R_1$, which knows only
# $\mu$, and the [second-order](second_order.ipynb) one $R_2$, which knows the variance $\mu_2$ too.
# (The text calls $R$ the reliability. As defined there, it is the chance of having *stopped* by $x$.)
#
# Three such curves look like one, so we draw their errors beside them. We had the paper's text
# without its pictures, and check each figure against what the text says of it: that $R_2$ is closer
# to $R$ than $R_1$ is, and that $R_1$ is at its worst before the mean.

# %% tags=["parameters"]
seed = 4
theta = 0.01  # chance of a breakdown in one period
alpha = 3  # breakdowns that stop production
shape = 0.5  # of the Weibull law, which fixes the mean and variance of all three
a = 0.5  # memory of the dependent yields
runs = 40_000  # simulated factories

# %% tags=["hide-input"]
import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.sums import MartingaleSummands, RandomSum

rng = np.random.default_rng(seed)
as_in_paper = (theta, alpha, shape, a) == (0.01, 3, 0.5, 0.5)


def draw(total, x, exact, error=None, *, caption, alt):
    fig, (left, right) = subplots(1, 2)
    left.plot(x, exact, "k", linewidth=3, alpha=0.35, label="$R$")
    for curve, style, colour, label in (
        (total.first_order(x), "--", "C1", "$R_1$"),
        (total.second_order(x), "-", "C0", "$R_2$"),
    ):
        left.plot(x, curve, style, color=colour, linewidth=1.2, label=label)
        right.plot(x, curve - exact, style, color=colour, label=f"{label} $- R$")
        if error is not None:
            band = curve - exact + 2.58 * error * np.array([[-1], [1]])
            right.fill_between(x, *band, color=colour, alpha=0.25)
    left.set(xlabel="total yield $x$", ylabel=r"$P(S \leq x)$")
    right.set(xlabel="total yield $x$", ylabel="error")
    right.axvline(total.mean(), color="k", linestyle=":", linewidth=1)
    left.legend()
    right.legend()
    show_figure(fig, caption=caption, alt=alt)


def errors(total, x, exact):
    return np.abs(total.first_order(x) - exact), np.abs(total.second_order(x) - exact)


def as_the_text_says(total, x, exact, error=0.0, case=""):
    first, second = errors(total, x, exact)
    # Count the noise against the paper, so that luck cannot pass for agreement.
    noise = check.STANDARD_ERRORS * error
    return [
        check.at_most(
            f"{case}The largest error of $R_2$ is below that of $R_1$",
            np.max(second + noise),
            np.max(first - noise),
            because="after 5 standard errors" if np.any(error) else "both are exact",
        ).only_if(as_in_paper and (runs >= 40_000 or not np.any(error))),
        check.at_most(
            f"{case}$R_1$ is at its worst before the mean",
            x[first.argmax()],
            total.mean(),
            because="the text's statement",
        ).only_if(as_in_paper),
    ]


def matches_simulation(total, sample):
    points = total.mean() * np.array([0.25, 0.5, 1, 1.5, 2])
    chance = total.cdf(points)
    return check.within_error(
        "Our exact $R$ agrees with Monte Carlo, the paper's method",
        (sample[:, None] <= points).mean(axis=0),
        chance,
        np.sqrt(chance * (1 - chance) / runs),
    )


# %% [markdown]
# ## Figure 1: Weibull yields
#
# The first yields are positive and very skewed: $P(X > x) = e^{-\sqrt x}$. Most periods yield little,
# and a few yield a lot. The paper estimates $R$ by simulation; we compute it to six decimals.

# %%
weibull = RandomSum(stats.weibull_min(shape), theta, alpha)
mu, mu2 = weibull.law.mean(), weibull.law.var()
x = weibull.mean() * np.linspace(0, 3, 361)
exact_weibull = weibull.cdf(x)

# %% tags=["hide-input"]
draw(
    weibull,
    x,
    exact_weibull,
    caption="""The paper's Figure 1 (left), and what it hides (right). $R_1$ understates the chance of
    a small total. $R_2$ overstates it, by much less. The dotted line marks the mean.""",
    alt="Three distribution functions that coincide, beside two error curves of opposite sign.",
)
samples = {"Weibull": weibull.sample(runs, rng=rng)}
claim.holds(
    "gamboa/figure-1",
    matches_simulation(weibull, samples["Weibull"]),
    *as_the_text_says(weibull, x, exact_weibull),
)

# %% [markdown]
# ## Figure 2: normal yields
#
# The second yields are normal, with the same mean and variance, so about a third of them are losses.
# $R_1$ and $R_2$ are the same curves as before. If only two moments matter, $R$ should hardly move.

# %%
normal = RandomSum(stats.norm(mu, np.sqrt(mu2)), theta, alpha)
exact_normal = normal.cdf(x)

# %% tags=["hide-input"]
draw(
    normal,
    x,
    exact_normal,
    caption="""The paper's Figure 2, with its errors. They are nearly those of the Weibull yields,
    though the two laws could hardly look less alike.""",
    alt="Three distribution functions that coincide, beside error curves like those of the Weibull case.",
)
samples["normal"] = normal.sample(runs, rng=rng)
claim.holds(
    "gamboa/figure-2",
    matches_simulation(normal, samples["normal"]),
    *as_the_text_says(normal, x, exact_normal),
)

# %% [markdown]
# ## Figure 3: dependent yields
#
# The third yields come in calm and stormy spells:
#
# $$
# \begin{aligned}
# X_n &= \mu + Y_{n-1}\,\xi_n, \\
# Y_n &= a\,Y_{n-1} + \xi_n, \qquad Y_0 = 0,
# \end{aligned}
# $$
#
# where the shocks $\xi_n$ are normal with standard deviation $b$. In the long run $Y$ has variance
# $b^2/(1 - a^2)$, so the yields have variance $\mu_2 = b^4/(1 - a^2)$.
#
# The paper gives $a = 0.5$ and "$\sigma = \sqrt{20}$", but the model has no $\sigma$. It may mean
# that $b = \sqrt{20}$, or that the *yields* have that standard deviation, as in the other two
# experiments. We show both readings.
#
# There is no exact $R$ here, and plain simulation would drown errors of 0.002 in noise. So we simulate
# only the yields, and average over the count exactly: step $n$ of each path gets the weight
# $P(N = n)$. A path that runs ahead of its mean passes $x$ early, so we also add back a multiple of its
# lead. The lead has mean zero, which keeps the estimate unbiased.

# %% tags=["hide-input"]
coarse = x[::6]
paths = runs // 4


def estimate_cdf(summands):
    """Return R at the points of `coarse`, and its standard error."""
    weights = weibull.count.pmf(np.arange(1, weibull.count.isf(1e-6)))
    due = np.round(coarse / mu)  # the step at which an average path reaches each x
    totals = np.zeros(paths)
    histogram, lead = np.zeros((coarse.size + 1, paths)), np.zeros((coarse.size, paths))
    steps = zip(weights, summands.steps(paths, rng=rng), strict=False)
    for n, (weight, (term, _)) in enumerate(steps, start=1):
        totals += term
        bins = np.clip(np.ceil(totals / coarse[1]), 0, coarse.size).astype(int)
        histogram[bins, np.arange(paths)] += weight
        lead[due == n] = weight * (totals / mu - n)
    per_path = histogram.cumsum(axis=0)[:-1] + lead
    return per_path.mean(axis=1), stats.sem(per_path, axis=1)


# %%
mild = MartingaleSummands(mu, a, b=(mu2 * (1 - a**2)) ** 0.25)
wild = MartingaleSummands(mu, a, b=np.sqrt(mu2))
mild_cdf, wild_cdf = estimate_cdf(mild), estimate_cdf(wild)

# %% tags=["hide-input"]
like_mild, like_wild = (
    RandomSum(stats.norm(mu, np.sqrt(summands.variance)), theta, alpha)
    for summands in (mild, wild)
)
draw(
    like_mild,
    coarse,
    *mild_cdf,
    caption=rf"""The paper's Figure 3, if the yields have variance {mild.variance:.4g}. Dependence
    changes next to nothing. $R$ is simulated, and the bands are 99% intervals.""",
    alt="Three distribution functions that coincide, beside two error curves with narrow bands.",
)
draw(
    like_wild,
    coarse,
    *wild_cdf,
    caption=rf"""The same if $b^2 = {mu2:.4g}$, which gives the yields a variance of
    {wild.variance:.4g}. Now $R_1$ is plainly wrong: it cannot see that the total may be negative.""",
    alt="The first-order curve parts from the other two, and its error is many times that of the second.",
)

# %% [markdown]
# The paper adds that these yields meet the conditions of Theorem 2.1. One of them they miss. It asks
# that a conditional moment stay bounded for ever, but the variance of $X_{n+1}$ given the past is
# $b^2 Y_n^2$, and a normal $Y_n$ keeps setting new records. They are very rare records, and the
# conclusion of the theorem survives them.

# %% tags=["hide-input"]
memory, record, records = np.zeros(500), np.zeros(500), {}
for n, (_, shock) in zip(range(1, 10_001), mild.steps(500, rng=rng), strict=False):
    memory = a * memory + shock
    record = np.maximum(record, (mild.b * memory) ** 2)
    if n in (10, 100, 1000, 10_000):
        records[n] = record
show_table(
    {
        "periods": list(records),
        "largest conditional variance so far": [
            f"{r.mean():.0f} ± {2.58 * stats.sem(r):.0f}" for r in records.values()
        ],
    },
    caption="""Means over 500 paths, with 99% intervals. Each tenfold stretch adds about as much as
    the last, so there is no ceiling.""",
)
rise, earlier_rise = records[10_000] - records[1000], records[1000] - records[100]
claim.corrected(
    "gamboa/figure-3",
    printed="""The martingale example is said to meet condition 6, whose second half bounds a
    conditional moment for all time. Its parameters name $\\sigma$, where the model has $b$.""",
    mended="""That moment grows without bound, though slowly. The example needs a central limit
    theorem with a weaker condition, such as Lindeberg's.""",
    stands=r"What the text says of Figure 3, under either reading of $\sigma$.",
    result_holds=True,
    fails=[
        check.at_most(
            "The record conditional variance levels off: its last rise is under half the one before",
            np.mean(rise - earlier_rise / 2),
            0,
            slack=check.STANDARD_ERRORS * stats.sem(rise - earlier_rise / 2),
            because="5 standard errors",
        ).only_if(as_in_paper)
    ],
    holds=[
        *as_the_text_says(like_mild, coarse, *mild_cdf, case="First reading. "),
        *as_the_text_says(like_wild, coarse, *wild_cdf, case="Second reading. "),
    ],
)

# %% [markdown]
# ## The mean is 600 every time
#
# The count has mean $\alpha/\theta$, and is independent of the yields. So the total has mean
# $\alpha\mu/\theta$, whatever their law or their dependence.

# %%
for name, summands in (("dependent, first reading", mild), ("dependent, second", wild)):
    counts = weibull.count.rvs(runs, random_state=rng)
    samples[name] = summands.sample_sums(counts, rng=rng)

# %% tags=["hide-input"]
largest = np.array(
    [
        np.max(errors(*case), axis=1)
        for case in (
            (weibull, x, exact_weibull),
            (normal, x, exact_normal),
            (like_mild, coarse, mild_cdf[0]),
            (like_wild, coarse, wild_cdf[0]),
        )
    ]
)
noise = [0, 0, mild_cdf[1].max(), wild_cdf[1].max()]
show_table(
    {
        "yields": list(samples),
        "simulated mean": [
            f"{s.mean():.0f} ± {2.58 * stats.sem(s):.0f}" for s in samples.values()
        ],
    }
    | {
        f"largest error of $R_{order}$": [
            f"{value:.4f}" + (f" ± {2.58 * spread:.4f}" if spread else "")
            for value, spread in zip(column, noise, strict=True)
        ]
        for order, column in enumerate(largest.T, start=1)
    },
    caption="All the experiments together. Simulated figures carry 99% intervals.",
)
claim.holds(
    "gamboa/mean-600",
    check.as_printed(
        "The simulated means, in every experiment and reading",
        [sample.mean() for sample in samples.values()],
        "600",
        standard_error=[stats.sem(sample) for sample in samples.values()],
    ).only_if(as_in_paper),
    check.as_printed("Wald's identity", weibull.mean(), "600").only_if(as_in_paper),
)

# %% [markdown]
# ## What breaks: the far left tail
#
# A reliability engineer cares most about *early* failure, where probabilities are tiny and only the
# relative error counts. No picture on a linear scale can show that.

# %%
early = weibull.mean() * np.array([1, 10, 30, 100]) / 600
exact_early = weibull.cdf(early)

# %% tags=["hide-input"]
show_table(
    {
        "$x$": early,
        "exact $R$": exact_early,
        "$R_1 / R$": weibull.first_order(early) / exact_early,
        "$R_2 / R$": weibull.second_order(early) / exact_early,
    },
    formats={"$R_1 / R$": ".3g", "$R_2 / R$": ".3g"},
    caption="Weibull yields. Far to the left, both approximations miss by large factors.",
)

# %% tags=["remove-input"]
say(f"""
    $R_2$ treats the noise as normal, so it gives a negative total the probability
    {weibull.second_order(0):.2g}, although every yield is positive. Below that level it says nothing.
""")

# %% [markdown]
# ## What to take away
#
# - In all the paper's experiments, $R_2$ is closer to the truth than $R_1$.
# - The errors depend on the variance of the yields, and hardly at all on their shape or dependence.
# - For very early failures, use the exact `RandomSum.cdf`.
#
# These are numerical findings at one variance or two. [The next chapter](closed_form.ipynb) asks
# whether they hold in general.
#
# **Try it.** Set `shape = 2`, for yields that vary little, and see which approximation wins.
