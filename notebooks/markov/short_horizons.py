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
# # Short missions, and forcing
#
# A system must survive a mission of four hours, and its parts fail about once in five days. Failure
# biasing makes a second failure likely once a first has happened. But in most simulated missions
# nothing happens at all. What can be done about the wait?
#
# The answer is *forcing*: make the first failure come before the mission ends. This chapter follows
# the first main result of Nakayama and Shahabuddin, that forcing and biasing together keep the
# relative error bounded. Four short lemmas lead there.
#
# We build on [cycles](cycles.ipynb) and [failure biasing](failure_biasing.ipynb). The first
# failure comes at rate $q$, of order $\varepsilon^{r_0}$. A cycle ends in system failure with chance
# $\gamma$, of order $\varepsilon^r$. The mean square weight of a biased cycle is $D$ on the cycles
# that fail, and $B$ on those that do not.

# %% tags=["parameters"]
seed = 1
theta = 0.5  # the biased chance that a failure comes before the next repair
mission = 2.0  # the horizon t for the test systems, in mean repair times
epsilons = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]  # rarities, falling
runs = 200_000  # missions in each simulation

# %% tags=["hide-input"]
import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import example_model, simulate_biased, solve_exact
from rarefail.markov.families import FAMILIES, MIXED, PAIR, TRIPLE
from rarefail.markov.moments import BiasedMoments

rng = np.random.default_rng(seed)
epsilons = np.array(epsilons)
rare_enough = epsilons[-3:].max() <= 1e-4 and mission <= 10
z = stats.norm.ppf(0.995)
solver = "accuracy of the solver"

# %% [markdown]
# ## Lemmas 1 and 2: the size of $U(t)$
#
# > **Lemma 1.** For every $t$, $U(t) \le 1 - e^{-\gamma q t}$.
#
# Imagine that the risky part $W$ of each cycle took no time. Failure could then only come sooner.
# Cycles would start as a Poisson process of rate $q$, each fatal with chance $\gamma$, so the first
# fatal one would come at an exponential time of rate $\gamma q$.
#
# > **Lemma 2.** Let a likeliest path to failure have $k$ steps and chance $p$, of order
# > $\varepsilon^r$. Let $q_{\min}$ be the least total rate of events in any up state but **1**. Then
# >
# > $$ U(t) \ge p\,(1 - e^{-qt/k})\,(1 - e^{-q_{\min} t/k})^{k-1} . $$
#
# One way to fail in time is to follow that very path, and to take at most $t/k$ over each step.


# %%
def upper_bound(cycle, t):
    return -np.expm1(-cycle.gamma * cycle.q * t)


def lower_bound(family, eps, t):
    units, power = family.groups[-1]  # the likeliest path empties this group
    q = sum(n * eps**a for n, a in family.groups)
    rate = eps**power
    p = units * rate / q
    for down in range(1, units):
        p *= (units - down) * rate / (1 + q - down * rate)
    q_min = 1 + sum(eps**a for _, a in family.groups)
    first, later = -np.expm1(-q * t / units), -np.expm1(-q_min * t / units)
    return p * first * later ** (units - 1)


# %% tags=["hide-input"]
times = np.geomspace(0.01, 1e7, 46)
grid = {
    (f, eps): solve_exact(f.model(eps), times) for f in FAMILIES for eps in epsilons
}
shown = TRIPLE, epsilons[1]
fig, ax = subplots()
ax.loglog(
    times, upper_bound(grid[shown].measures, times), "--", color="C1", label="Lemma 1"
)
ax.loglog(times, grid[shown].unreliability, color="C0", label="exact")
ax.loglog(times, lower_bound(*shown, times), ":", color="C2", label="Lemma 2")
ax.axvspan(1, 1 / grid[shown].measures.q, color="C4", alpha=0.15, linewidth=0)
ax.set(xlabel="horizon $t$ (mean repair times)", ylabel="unreliability $U(t)$")
ax.legend()
show_figure(
    fig,
    caption=rf"""The triple at $\varepsilon = {shown[1]:g}$. Between one repair time and one cycle
    (shaded) both bounds are within a constant factor of the truth. That fixes its order.""",
    alt="An exact curve on log-log axes runs between a dashed upper and a dotted lower bound.",
)
everywhere = f"three systems, {len(epsilons)} rarities and {len(times)} horizons"
claim.holds(
    "nakayama/lemma-1",
    check.at_most(
        f"The exact $U(t)$ over the bound, for {everywhere}",
        [s.unreliability / upper_bound(s.measures, times) for s in grid.values()],
        1,
        slack=1e-8,
        because=solver,
    ),
)
at_mission = [lower_bound(f, epsilons[-3:], mission) for f in FAMILIES]
bend = r"the next term in $\varepsilon$ bends the line a little"


def has_order(name, values, order, eps=epsilons):
    """Check, for each test system, a fitted power of epsilon against the stated one."""
    return check.close(
        f"{name} (fitted power, in each test system)",
        [np.polyfit(np.log(eps[-3:]), np.log(row[-3:]), 1)[0] for row in values],
        [order(f) for f in FAMILIES],
        atol=0.01,
        because=bend,
    ).only_if(rare_enough)


claim.holds(
    "nakayama/lemma-2",
    check.at_most(
        f"The bound over the exact $U(t)$, for {everywhere}",
        [lower_bound(*key, times) / s.unreliability for key, s in grid.items()],
        1,
        slack=1e-8,
        because=solver,
    ),
    has_order(
        r"At a fixed horizon the bound has order $\varepsilon^{r + r_0}$",
        at_mission,
        lambda f: f.r + f.r0,
    ),
)

# %% [markdown]
# ## Lemma 3: the second moment with biasing
#
# Now simulate whole missions with biasing. A mission scores its weight $L$ if the system fails
# before $t$, and 0 if not. Call the mean square of the score $M(t)$.
#
# > **Lemma 3.** For every $t$,
# >
# > $$ M(t) \le \overline V(t) = \frac{D}{B-1}\left(e^{(B-1)qt} - 1\right) . $$
#
# The weight is a product over cycles. A failure in cycle $k$ comes after $k - 1$ harmless ones, so
# it brings a mean square of $B^{k-1} D$. As in Lemma 1, let the risky parts take no time. Then
# cycle $k$ starts before $t$ if a Poisson count $N$ of mean $qt$ reaches $k$, and
#
# $$ M(t) \le D\,E\left(1 + B + \dots + B^{N-1}\right) . $$
#
# Sum the geometric series and use $E(B^N) = e^{(B-1)qt}$.
#
# We can compute $M(t)$ itself, in the same way as $U(t)$ but from the matrix $P^2/P'$.


# %%
def lemma_3(m, t):
    return m.d * np.expm1((m.b - 1) * m.q * t) / (m.b - 1)


computer = example_model("computing_system")
hours = np.array([1, 4, 16, 64, 256])
biased = BiasedMoments(computer, theta=theta)
U, M = solve_exact(computer, hours).unreliability, biased.second_moment(hours)

# %% tags=["hide-input"]
show_table(
    {"$t$ (hours)": hours, "$M(t)$": M, r"$\overline V(t)$": lemma_3(biased, hours)}
    | {"ratio": M / lemma_3(biased, hours)},
    formats={"ratio": ".3f"},
    caption="The computing system. The bound is close once $t$ is well above a repair time.",
)
moments = {key: BiasedMoments(key[0].model(key[1]), theta=theta) for key in grid}
sharpness = []
for m in moments.values():
    t = np.geomspace(0.01, 10 / m.q, 12)
    sharpness.append(m.second_moment(t) / lemma_3(m, t))
claim.holds(
    "nakayama/lemma-3",
    check.at_most(
        "The exact second moment over the bound, in the test systems, up to ten cycles",
        sharpness,
        1,
        slack=1e-8,
        because=solver,
    ),
    check.at_most(
        "The same in the computing system",
        M / lemma_3(biased, hours),
        1,
        slack=1e-8,
        because=solver,
    ),
)

# %% [markdown]
# ## Lemma 4: forcing
#
# A mission with no failure at all scores 0, and those make up a share $e^{-qt}$. Forcing skips them.
# It draws the first failure time from its law *given* that it is below $t$, and multiplies every
# score by the chance of that, $1 - e^{-qt}$.
#
# > **Lemma 4.** With forcing, the variance of the score is $(1 - e^{-qt})\,M(t) - U(t)^2$.
#
# Each path that matters is now more likely by the factor $1/(1 - e^{-qt})$, and its squared score is
# smaller by the square of that factor. One factor is left over.

# %%
variance = {
    "plain": U - U**2,
    "biasing": M - U**2,
    "biasing and forcing": -np.expm1(-biased.q * hours) * M - U**2,
}


# %% tags=["hide-input"]
def simulate(model, t, forcing, batches=40):
    """The mean score and its mean square, with standard errors from the spread of batches."""
    size = max(runs // batches, 1000)
    results = [
        simulate_biased(model, t, theta=theta, forcing=forcing, runs=size, rng=rng)
        for _ in range(batches)
    ]
    scores = np.array([(result.value, result.second_moment) for result in results])
    return scores.mean(axis=0), stats.sem(scores)


fig, ax = subplots()
ax.loglog(hours, variance["plain"] / U**2, color="C6", label="plain")
found = {}
for name, forcing, style in (
    ("biasing", False, "C1s"),
    ("biasing and forcing", True, "C0o"),
):
    means, errors = np.transpose(
        [simulate(computer, t, forcing) for t in hours], (1, 2, 0)
    )
    found[name] = means, errors
    ax.loglog(hours, variance[name] / U**2, color=style[:2], label=name)
    ax.errorbar(hours, means[1] / U**2 - 1, z * errors[1] / U**2, fmt=style)
ax.set(xlabel="horizon $t$ (hours)", ylabel="variance of one mission / $U(t)^2$")
ax.legend()
show_figure(
    fig,
    caption="""The computing system. Forcing matters when the mission is much shorter than the 125
    hours to the first failure. Lines are exact; marks are simulated, with 99% bars.""",
    alt="""Three curves of relative variance: plain simulation highest, biasing lower, and biasing
    with forcing lowest and nearly flat. Simulated points lie on the lower two.""",
)
(forced_mean, forced_square), (_, forced_error) = found["biasing and forcing"]
tame = theta <= 0.5, "a stronger bias makes a simulated variance too noisy to test"
claim.holds(
    "nakayama/lemma-4",
    check.within_error(
        "Forced missions have the mean $U(t)$ (simulated over exact)",
        forced_mean / U,
        1,
        np.sqrt(variance["biasing and forcing"] / runs) / U,
    ),
    check.within_error(
        "Their variance is the lemma's, up to 16 hours (simulated, over $U(t)^2$)",
        (forced_square / U**2 - 1)[:3],
        (variance["biasing and forcing"] / U**2)[:3],
        (forced_error / U**2)[:3],
    ).only_if(*tame),
)

# %% tags=["remove-input"]
needed = {name: (z / 0.1) ** 2 * v[1] / U[1] ** 2 for name, v in variance.items()}
say(f"""
    To know the risk of a four-hour mission to within 10% takes {needed["plain"] / 1e6:.0f} million
    plain missions. With biasing it takes about {round(needed["biasing"], -3):,.0f}, and with forcing too about
    {round(needed["biasing and forcing"], -3):,.0f}.
""")

# %% [markdown]
# ## Theorem 2 and Corollary 1: bounded relative error
#
# > **Theorem 2.** Fix $t$. Then $U(t)$ and the plain variance have order $\varepsilon^{r + r_0}$.
# > The variance is at most of order $\varepsilon^{2r + r_0}$ with biasing, and
# > $\varepsilon^{2(r + r_0)}$ with forcing as well.
#
# > **Corollary 1.** With biasing and forcing, the relative error from a fixed number of missions
# > stays bounded as $\varepsilon \to 0$.
#
# Put the lemmas together. For small $qt$, Lemmas 1 and 2 make $U(t)$ of the order of $\gamma q t$.
# Lemma 3 makes $M(t)$ at most about $Dqt$, and $D$ is of the order of $\gamma^2$. Forcing multiplies
# that by another $qt$, which leaves the order of $(\gamma q t)^2$, the square of $U(t)$.


# %%
def variances(family, eps, t):
    """U(t), and the variance of one mission: plain, biased, and forced too."""
    m = BiasedMoments(family.model(eps), theta=theta)
    (u,) = solve_exact(family.model(eps), t).unreliability
    (square,) = m.second_moment(t)
    return u, u - u**2, square - u**2, -np.expm1(-m.q * t) * square - u**2


short = np.array([[variances(f, eps, mission) for eps in epsilons] for f in FAMILIES])
u, plain, only_biased, forced = np.moveaxis(short, -1, 0)

# %% tags=["hide-input"]
estimates = [
    [
        simulate_biased(f.model(eps), mission, theta=theta, runs=runs, rng=rng)
        for eps in epsilons
    ]
    for f in FAMILIES
]
seen = np.array([[e.relative_error for e in row] for row in estimates])
fig, (left, right) = subplots(1, 2)
for values, name, style in (
    (plain, "plain", "C6-"),
    (only_biased, "biasing", "C1--"),
    (forced, "and forcing", "C0-"),
):
    left.loglog(epsilons, z * np.sqrt(values[1] / runs) / u[1], style, label=name)
for i, (family, marker) in enumerate(zip(FAMILIES, "os^", strict=True)):
    right.semilogx(epsilons, 100 * z * np.sqrt(forced[i] / runs) / u[i], f"C{i}")
    right.semilogx(epsilons, 100 * seen[i], f"C{i}{marker}", label=family.name)
left.set(title="the triple", xlabel=r"rarity $\varepsilon$", ylabel="relative error")
right.set(
    title="biasing and forcing",
    xlabel=r"rarity $\varepsilon$",
    ylabel="relative error (%)",
)
right.set_ylim(0, 1.5 * right.get_ylim()[1])
left.legend()
right.legend(ncols=2)
show_figure(
    fig,
    caption=f"""The relative error from {runs:,} missions. Biasing alone slows its growth, and forcing
    stops it. Lines are exact; marks are the errors that the simulations report.""",
    alt="""On the left two lines rise as epsilon falls and one stays flat. On the right three flat
    lines pass through simulated points.""",
)
claim.holds(
    "nakayama/theorem-2",
    has_order(r"$U(t)$ has order $\varepsilon^{r + r_0}$", u, lambda f: f.r + f.r0),
    has_order("So has the plain variance", plain, lambda f: f.r + f.r0),
    has_order(
        r"With biasing it has order $\varepsilon^{2r + r_0}$",
        only_biased,
        lambda f: 2 * f.r + f.r0,
    ),
    has_order(
        r"With forcing too it has order $\varepsilon^{2(r + r_0)}$",
        forced,
        lambda f: 2 * (f.r + f.r0),
    ),
    note="The last two orders are stated as upper limits. All three test systems attain them.",
)
claim.holds(
    "nakayama/corollary-1",
    has_order("The exact relative error levels off", np.sqrt(forced) / u, lambda f: 0),
    check.within_error(
        r"Simulation finds $U(t)$ to that error at every $\varepsilon$ (simulated over exact)",
        np.array([[e.value for e in row] for row in estimates]) / u,
        1,
        np.sqrt(forced / runs) / u,
    ),
)

# %% [markdown]
# ## Theorem 3: up to one cycle
#
# To speak of longer horizons, the paper lets $t$ grow as the parts improve: $t$ has order
# $\varepsilon^{-r_t}$. So $r_t = 0$ is a few repair times, $r_t = r_0$ is a few cycles, and
# $r_t = r_0 + r$ is the MTTF.
#
# > **Theorem 3.** For $0 \le r_t \le r_0$, $U(t)$ and the plain variance have order
# > $\varepsilon^{r + r_0 - r_t}$. With biasing and forcing, the variance is at most of the order of
# > the square of that.
#
# The proof is the same. All that it asked of $t$ was that $qt$ stay bounded.

# %% tags=["hide-input"]
shares = [0.5, 1]  # r_t / r_0
tiny = np.array([1e-6, 1e-7, 1e-8])
longer = {
    share: np.array(
        [[variances(f, eps, eps ** -(share * f.r0)) for eps in tiny] for f in FAMILIES]
    )
    for share in shares
}
claim.holds(
    "nakayama/theorem-3",
    *(
        has_order(
            rf"At $r_t = r_0{'' if share == 1 else '/2'}$, {name}",
            longer[share][..., column],
            lambda f, share=share, power=power: power * (f.r + f.r0 - share * f.r0),
            tiny,
        )
        for share in shares
        for column, power, name in (
            (1, 1, r"$U(1-U)$ has order $\varepsilon^{r + r_0 - r_t}$"),
            (3, 2, "the forced variance has the order of its square"),
        )
    ),
)

# %% [markdown]
# ## What breaks: bounded is not small
#
# Theorem 3 covers any fixed number of cycles, but it says nothing of the constant. Here is the
# relative variance in a very reliable system, as that number grows.

# %% tags=["hide-input"]
spans = [0.1, 1, 3, 10, 30]
columns = {}
for family in (PAIR, MIXED):
    q = moments[family, epsilons[-1]].q
    rows = np.array([variances(family, epsilons[-1], span / q) for span in spans])
    columns[family.name] = rows[:, 3] / rows[:, 0] ** 2
show_table(
    {"cycles in the mission, $qt$": spans} | columns,
    caption="""The variance of one forced, biased mission over $U(t)^2$. Every entry stays bounded as
    the parts improve, but the last rows are of no use to anyone.""",
)

# %% [markdown]
# ## What to take away
#
# - A short mission holds two rare things: that any part fails, and that a second follows. Forcing
#   removes the first, and biasing the second.
# - Together they give a relative error that does not grow with reliability.
# - That holds for missions of up to a few cycles. [The next chapter](long_horizons.ipynb) shows what
#   happens after that.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for four systems.
#
# **Try it.** Set `mission = 0.05`, far shorter than a repair. The errors stay flat but rise, because
# only the first failure is forced and the later ones now seldom come in time.
