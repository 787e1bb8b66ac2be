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
# # Making failures happen
#
# Suppose that one cycle in a million ends in system failure. To measure that chance to within 10%,
# with 99% confidence, a plain simulation must run some 660 million cycles. Make the system ten times
# safer and it needs ten times as many. Can the cost be kept from growing?
#
# It can, by cheating and then owning up. We simulate a system whose parts fail far too often, and
# weigh each outcome by how much the cheating favoured it. This chapter shows why that works for one
# cycle, and finds the hidden cost that will spoil it over many.
#
# As in [the last chapter](cycles.ipynb), $\gamma$ is the chance that a cycle ends in failure. It has
# order $\varepsilon^r$, where $\varepsilon$ is the rarity parameter.

# %% tags=["parameters"]
seed = 1
theta = 0.5  # the biased chance that a failure comes before the next repair
epsilons = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]  # rarities, falling
cycles = 100_000  # in each simulation

# %% tags=["hide-input"]
from dataclasses import replace

import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import Propagation, example_model, simulate_measures, solve_exact
from rarefail.markov.families import FAMILIES, PAIR
from rarefail.markov.moments import BiasedMoments

rng = np.random.default_rng(seed)
epsilons = np.array(epsilons)
rare_enough = epsilons[-3:].max() <= 1e-4
z = stats.norm.ppf(0.995)

# %% [markdown]
# ## Balanced failure biasing
#
# Look only at the order of events, and let $P(x, y)$ be the chance that state $x$ is followed by
# state $y$. While a repair is going on, it nearly always ends before anything else fails.
# *Balanced failure biasing* simulates with other chances $P'(x, y)$:
#
# - The failures together get a fixed chance $\theta$, usually one half.
# - They share it *equally*, however unequal their true rates. That is the balance.
# - The repairs share the rest, in proportion to their rates.
#
# With everything working there is no repair, and the failures share the whole chance equally.
#
# A path through states $Y_0, Y_1, \dots$ then gets the weight, or *likelihood ratio*,
#
# $$ L = \prod_i \frac{P(Y_i, Y_{i+1})}{P'(Y_i, Y_{i+1})} . $$
#
# Score $L$ for a cycle that fails and 0 for one that does not. A path's biased chance times its
# weight is its true chance, so the mean score is exactly $\gamma$.
#
# Take two parallel units that fail at rate $\varepsilon$ and are mended at rate 1. After the first
# failure, the second comes before the repair with chance $\gamma = \varepsilon/(1+\varepsilon)$. The
# whole method is then three lines.

# %%
eps = 1e-6
second_fails = rng.random(cycles) < theta
score = second_fails * (eps / (1 + eps)) / theta

# %% tags=["remove-input"]
say(rf"""
    From {cycles:,} cycles we get $\gamma$ = {score.mean() * 1e6:.3f} ± {z * stats.sem(score) * 1e6:.3f}
    in a million. A plain simulation of that length would expect to see {cycles * eps:.1f} failures.
    Here and below, ± marks a 99% interval, and its half-width over the estimate is the *relative
    error*.
""")

# %% [markdown]
# ## Theorem 1: the relative error stays bounded
#
# The noise depends on the mean square of the score. Write $E'$ for a mean under the biased chances,
# and $E'(X; A)$ for the mean of $X$ with outcomes outside $A$ counted as 0. Put
#
# $$ D = E'(L^2; \text{failure}) . $$
#
# > **Theorem 1.** $\gamma$ and the variance of a plain cycle have order $\varepsilon^r$, while $D$
# > has order $\varepsilon^{2r}$.
#
# With $n$ cycles the relative error is $2.58\sqrt{(D/\gamma^2 - 1)/n}$. The theorem says that this
# stays bounded, however rare the failure. For plain simulation $D = \gamma$, and it grows without
# limit. The paper quotes the result from Shahabuddin's earlier work.
#
# The key step is that a path adds (true chance)² / (biased chance) to $D$. Its true chance has order
# $\varepsilon^r$ at most. Its biased chance is a product of factors such as $\theta/k$, for $k$
# possible failures, and none of them shrinks with $\varepsilon$. So it adds at most a multiple of
# $\varepsilon^{2r}$.
#
# The same step lets us compute $D$ exactly. Just as $\gamma$ solves a linear system in the matrix
# $P$, so $D$ solves one in the matrix $P^2/P'$, taken entry by entry.

# %%
gamma, biased = {}, {}
for family in FAMILIES:
    models = [family.model(eps) for eps in epsilons]
    gamma[family] = np.array([solve_exact(model).measures.gamma for model in models])
    biased[family] = [BiasedMoments(model, theta=theta) for model in models]
D = {family: np.array([m.d for m in biased[family]]) for family in FAMILIES}

# %% tags=["hide-input"]
batches = 10  # their spread gives each simulated variance its own standard error
batch_size, simulated = max(cycles // batches, 1000), {}
for family in FAMILIES:
    scores = np.empty((2, len(epsilons), batches))
    for i, j in np.ndindex(scores.shape[1:]):
        model = family.model(epsilons[i])
        run = simulate_measures(model, theta=theta, cycles=batch_size, rng=rng)
        mean, error = run.gamma.value, run.gamma.standard_error
        scores[:, i, j] = mean, mean**2 + (run.cycles - 1) * error**2
    simulated[family] = scores.mean(axis=2), stats.sem(scores, axis=2)

fig, (left, right) = subplots(1, 2)
for family, marker in zip(FAMILIES, "os^", strict=True):
    (line,) = left.loglog(epsilons, 1 / gamma[family] - 1, label=family.name)
    right.semilogx(epsilons, D[family] / gamma[family] ** 2 - 1)
    (_, square), (_, error) = simulated[family]
    relative = square / gamma[family] ** 2 - 1, 3 * error / gamma[family] ** 2
    right.errorbar(epsilons, *relative, fmt=marker, color=line.get_color())
left.set(
    title="plain",
    xlabel=r"rarity $\varepsilon$",
    ylabel=r"variance of one cycle / $\gamma^2$",
)
right.set(title="with failure biasing", xlabel=r"rarity $\varepsilon$", ylim=(0, None))
left.legend()
show_figure(
    fig,
    caption="""The number of cycles needed is proportional to these heights; note the two scales.
    Lines are exact. Marks are simulated, with 99% bars that are mostly too short to see.""",
    alt="""On the left three lines climb by many powers of ten as epsilon falls. On the right three
    lines stay flat, with simulated points on them.""",
)


def fitted_power(values):
    return np.polyfit(np.log(epsilons[-3:]), np.log(values[-3:]), 1)[0]


bend = r"the next term in $\varepsilon$ bends the line a little"
claim.holds(
    "nakayama/theorem-1",
    check.close(
        r"The plain variance has order $\varepsilon^r$ (fitted power, in each test system)",
        [fitted_power(gamma[f] * (1 - gamma[f])) for f in FAMILIES],
        [f.r for f in FAMILIES],
        atol=0.01,
        because=bend,
    ).only_if(rare_enough),
    check.close(
        r"$D$ has order $\varepsilon^{2r}$ (fitted power, in each test system)",
        [fitted_power(D[f]) for f in FAMILIES],
        [2 * f.r for f in FAMILIES],
        atol=0.01,
        because=bend,
    ).only_if(rare_enough),
    check.within_error(
        r"Biased simulation finds $\gamma$ (simulated over exact)",
        [simulated[f][0][0] / gamma[f] for f in FAMILIES],
        1,
        [np.sqrt((D[f] / gamma[f] ** 2 - 1) / cycles) for f in FAMILIES],
    ),
    check.within_error(
        "The mean square of its scores is $D$ (simulated over exact, averaged over all the runs)",
        np.mean([simulated[f][0][1] / D[f] for f in FAMILIES]),
        1,
        np.sqrt(np.mean([(simulated[f][1][1] / D[f]) ** 2 for f in FAMILIES]))
        / np.sqrt(len(FAMILIES) * len(epsilons)),
    ),
)

# %% [markdown]
# ## Proposition 1: the price of a harmless cycle
#
# A cycle that ends without failure scores nothing here. But when we come to simulate many cycles in
# a row, its weight will multiply those that follow. So we need its mean square too:
#
# $$ B = E'(L^2; \text{no failure}) . $$
#
# > **Proposition 1.** $B - 1$ stays between two positive constants. Its proof shows that in the limit
# > $B - 1 \ge \theta/(1-\theta)$.
#
# The usual cycle is one failure and one repair. The repair had a true chance near 1, but was drawn
# with chance $1 - \theta$. Say that there are $k$ possible first failures, with true chances $p_j$,
# each drawn with chance $1/k$. These paths alone add to $B$
#
# $$ \sum_j \frac{p_j^2}{1/k} \times \frac{1}{1-\theta} \;\ge\; \frac{1}{1-\theta}, $$
#
# because $k \sum p_j^2$ is least, and equal to 1, when the $p_j$ are equal.

# %%
computer = example_model("computing_system")
thetas = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
by_theta = [BiasedMoments(computer, theta=value) for value in thetas]
computer_gamma = solve_exact(computer).measures.gamma

# %% tags=["hide-input"]
B = {family: np.array([m.b for m in biased[family]]) for family in FAMILIES}
show_table(
    {r"$\varepsilon$": epsilons}
    | {f"$B$, {family.name}": B[family] for family in FAMILIES},
    formats={f"$B$, {family.name}": ".4f" for family in FAMILIES},
    caption=rf"""$B$ settles at or above $1/(1-\theta) = {1 / (1 - theta):g}$. The mixed system pays
    double: half of its cycles start with a failure that in truth hardly ever comes first.""",
)
limits = np.array([B[family][-1] for family in FAMILIES])
gap = 20 * epsilons[-1] / (1 - theta)
claim.holds(
    "nakayama/proposition-1",
    check.close(
        "$B - 1$ levels off (fitted power, in each test system)",
        [fitted_power(np.abs(B[f] - 1)) for f in FAMILIES],
        0,
        atol=0.01,
        because=bend,
    ).only_if(rare_enough),
    check.at_least(
        r"At the smallest $\varepsilon$, $B - 1$ is at least $\theta/(1-\theta)$",
        limits - 1,
        theta / (1 - theta),
        slack=gap,
        because=r"the next term is a small multiple of $\varepsilon$",
    ),
    check.close(
        r"There $B$ is $k \sum p_j^2 / (1-\theta)$, the share of the shortest paths",
        limits,
        [len(f.groups) / (1 - theta) for f in FAMILIES],
        atol=gap,
        because=r"the next term is a small multiple of $\varepsilon$",
    ),
)

# %% [markdown]
# ## How hard should we push?
#
# A larger $\theta$ reaches failure more often. It also makes cycles longer, and gives a heavy weight
# to any path that includes a repair. The fair measure is the relative error for a fixed number of
# events, that is, of failures and repairs simulated. The paper allows itself 400,000.

# %%
relative_variance = np.array([m.d / computer_gamma**2 - 1 for m in by_theta])
cycles_afforded = 400_000 / np.array([m.events_per_cycle for m in by_theta])
relative_error = z * np.sqrt(relative_variance / cycles_afforded)

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
left.plot(thetas, 100 * relative_error, "o-")
left.set(
    xlabel=r"bias $\theta$", ylabel=r"relative error of $\gamma$ (%)", ylim=(0, None)
)
right.semilogy(thetas, [m.b - 1 for m in by_theta], "o-", label="exact")
right.semilogy(
    thetas, thetas / (1 - thetas), "k--", linewidth=1, label=r"$\theta/(1-\theta)$"
)
right.set(xlabel=r"bias $\theta$", ylabel="$B - 1$")
right.legend()
show_figure(
    fig,
    caption=r"""The computing system. For one cycle the choice of $\theta$ hardly matters over a wide
    range (left). The price of a harmless cycle rises steeply with it (right).""",
    alt="A curve of relative error that falls and flattens, and a rising curve that hugs a dashed line.",
)

# %% tags=["remove-input"]
say(rf"""
    At $\theta = 0.5$ the exact relative error is {relative_error[2]:.2%}. The paper's tables print
    3.7%, which suggests that we have read its model and its method as the authors meant them.
""")

# %% [markdown]
# ## What breaks: a rare step left unbiased
#
# The proof needs *every* step of a likely path to keep a fair chance under $P'$. The paper's
# definition sees to that, since it balances over all transitions.
#
# Our simulator balances over the type and mode that fail, and then draws propagation with its true
# probability. This reproduces the paper's printed errors, and does no harm in its example, where
# propagation alone never brings the system down. But give the pair a common cause: with chance
# $\varepsilon$, one unit's failure takes the other with it.

# %%
common_cause = []
for eps in epsilons:
    pair = PAIR.model(eps)
    both = Propagation("group_1", eps)
    units = replace(pair.components[0], propagates=[both])
    model = replace(pair, components=[units])
    chance = solve_exact(model).measures.gamma
    common_cause.append(BiasedMoments(model, theta=theta).d / chance**2)

# %% tags=["hide-input"]
show_table(
    {
        r"$\varepsilon$": epsilons,
        r"$D/\gamma^2$, pair": D[PAIR] / gamma[PAIR] ** 2,
        "with a common cause": common_cause,
    },
    caption="""Half of all system failures now come by a step that is never made more likely, and the
    relative variance grows without limit again.""",
)

# %% [markdown]
# ## What to take away
#
# - Biasing the failures and weighing each path leaves the mean unchanged, and removes the dependence
#   of the cost on rarity.
# - It works only if every rare step on the way to failure is biased.
# - Each harmless cycle multiplies the mean square weight by $B$, about 2 at best when $\theta = 0.5$.
#   Over [a short horizon](short_horizons.ipynb) there are few such cycles. Over
#   [a long one](long_horizons.ipynb) there are many.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for three systems.
#
# **Try it.** Set `theta = 0.9`. The variances of the pair and the triple fall, and $B$ grows fivefold.
