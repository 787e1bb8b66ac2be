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
# # Why biasing fails over long horizons
#
# Ask for the chance that the computing system fails within two years. It is about 10%, so not even
# rare. Yet the paper's biased simulation reports 1%, with an interval that misses the truth by far.
# The estimator is unbiased. What has gone wrong?
#
# Nakayama and Shahabuddin leave two questions open here. They suspect that the variance is infinite,
# and they conjecture a formula for it. Exact second moments settle both.
#
# As in [the last chapter](short_horizons.ipynb), $M(t)$ is the mean square score of a biased
# mission. Cycles start at rate $q$, and the mean square weight of one is $D$ on the cycles that fail
# and $B$ on those that do not. Lemma 3 says that
#
# $$ M(t) \le \overline V(t) = \frac{D}{B-1}\left(e^{(B-1)qt} - 1\right) . $$

# %% tags=["parameters"]
seed = 1
theta = 0.5  # the biased chance that a failure comes before the next repair
events = 400_000  # in each simulation, as in the paper
repeats = 5  # simulations at each horizon

# %% tags=["hide-input"]
import numpy as np

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import example_model, simulate_biased, solve_exact
from rarefail.markov.families import FAMILIES, TRIPLE
from rarefail.markov.moments import BiasedMoments

rng = np.random.default_rng(seed)

# %% [markdown]
# ## Watching it fail
#
# We run the paper's experiment several times at each of its horizons, and compare two things with
# their exact values: the estimate, and the variance that the simulation reports for itself.

# %%
computer = example_model("computing_system")
hours = np.array([4, 16, 64, 256, 1024, 2048, 4096, 8192, 16384])
biased = BiasedMoments(computer, theta=theta)
U, M = solve_exact(computer, hours).unreliability, biased.second_moment(hours)
relative_variance = -np.expm1(-biased.q * hours) * M / U**2 - 1  # Lemma 4

results = [
    [simulate_biased(computer, t, theta=theta, events=events, rng=rng) for t in hours]
    for _ in range(repeats)
]

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
left.axhline(1, color="k", linewidth=1)
right.loglog(hours, relative_variance, "k", linewidth=1, label="exact")
for row, shift in zip(results, np.geomspace(0.85, 1.18, repeats), strict=True):
    value, low, high = np.array([(e.value, e.low, e.high) for e in row]).T / U
    left.errorbar(
        hours * shift, value, (value - low, high - value), fmt="C0.", linewidth=0.7
    )
    (dots,) = right.loglog(hours * shift, [e.relative_variance for e in row], "C0.")
dots.set_label("as reported")
left.set(
    xscale="log", xlabel="horizon $t$ (hours)", ylabel="estimate / exact", ylim=(0, 2)
)
right.set(
    xlabel="horizon $t$ (hours)",
    ylabel="variance of one mission / $U(t)^2$",
    ylim=(1, 1e13),
)
right.legend()
show_figure(
    fig,
    caption="""Past 2,000 hours the estimates sink, and their 99% bars sink with them (left). The
    true variance explodes, but the samples do not show it (right).""",
    alt="""On the left, estimates sit at 1 for short horizons and fall towards 0 for long ones. On the
    right, an exact curve shoots off the top while simulated points stay low.""",
)

# %% tags=["remove-input"]
events_per_run = np.mean([[e.events / e.runs for e in row] for row in results], axis=0)
say(f"""
    The cause is the harmless cycle. Under biasing, a good share of cycles end in failure, so a
    simulated system lasts only {events_per_run[-1] / biased.events_per_cycle:.1f} cycles on average.
    A real one that fails within {hours[-1]:,} hours has typically lived through some
    {round(biased.q * hours[-1] / 2, -1):.0f}. Paths like that carry most of $U(t)$, and the simulation
    never draws one.
""")

# %% [markdown]
# If it did, that path would have a weight large enough to make up for all the runs that missed it.
# This is how an estimator can be right on average and too low almost every time.
#
# ## Section 4: is the variance infinite?
#
# > **Section 4.** From 1,024 hours on, the authors suspect that the estimate, or the estimate of its
# > error, has infinite variance, so that no length of run would steady it.
#
# The symptoms are just what infinite variance would give. But the variance is finite at every $t$.
# No step multiplies the weight by more than some constant $c \ge 1$. No state has a total rate above some
# $\Lambda$, so the number of steps before $t$ is at most a Poisson count $N$ of mean $\Lambda t$.
# For any power $k$, then,
#
# $$ E'(L^k) \le E(c^{kN}) = e^{\Lambda t (c^k - 1)} . $$
#
# With $k = 2$ this covers the estimate, and with $k = 4$ the estimate of its variance. What does
# happen is that $M(t)$ grows exponentially, at a rate $\kappa$ a little below Lemma 3's $(B-1)q$.

# %% tags=["hide-input"]
late = hours >= 1024
bound = biased.d * np.expm1((biased.b - 1) * biased.q * hours) / (biased.b - 1)
events_needed = (2.576 / 0.1) ** 2 * relative_variance * events_per_run
show_table(
    {
        "$t$ (hours)": hours[3:],
        "cycles $qt$": biased.q * hours[3:],
        "variance / $U(t)^2$": relative_variance[3:],
        "events for ±10%": [f"$10^{{{np.log10(n):.0f}}}$" for n in events_needed[3:]],
    },
    formats={"cycles $qt$": ".0f"},
    markdown=["events for ±10%"],
    caption="""The exact variance of one forced, biased mission is finite. For every practical purpose
    the authors were right.""",
)
claim.corrected(
    "nakayama/infinite-variance",
    printed="""The authors suspect that from 1,024 hours on the biased estimate, or its estimated
    error, has infinite variance.""",
    mended="""Every moment is finite at every horizon. The variance grows exponentially with the
    horizon, as the paper's own Lemma 3 allows.""",
    stands="""It was offered only as a suspicion, and the warning is sound: from a few thousand hours
    on, no feasible run would steady the estimate.""",
    fails=[
        check.at_least(
            "At the starred horizons the second moment exceeds Lemma 3's finite bound (their ratio)",
            (M / bound)[late],
            1,
            because="an infinite moment would",
        )
    ],
    holds=[
        check.at_most(
            "It is under that bound at every one of them",
            (M / bound)[late],
            1,
            because="Lemma 3",
        ),
        check.close(
            "Its logarithm grows at the rate found separately from one cycle (their ratio)",
            np.log(M[-1] / M[-2]) / (hours[-1] - hours[-2]) / biased.growth_rate,
            1,
            atol=1e-6,
            because="accuracy of the solver",
        ).only_if(theta >= 0.3),
    ],
)

# %% [markdown]
# ## Section 3.2: the conjecture
#
# Let the horizon have order $\varepsilon^{-r_t}$, so that $r_t = r_0$ is a few cycles and
# $r_t = r_0 + r$ is the mean time to failure. The paper notes that $M(t) / \overline V(t) \to 1$ for
# $0 < r_t \le r_0$, and goes on:
#
# > **Conjecture.** The same holds for $r_0 < r_t < r_0 + r$.
#
# Lemma 3 lets the risky times $W$ take no time. Put them back. For $M(t)$ to grow like
# $e^{\kappa t}$, the factor $B$ gained in a cycle must just pay for the time $Z + W$ that it takes:
#
# $$ E'\!\left(L^2 e^{-\kappa (Z + W)}; \text{no failure}\right) = 1 . $$
#
# The wait $Z$ gives a factor $q/(q + \kappa)$. Expand the rest for small $\kappa$, writing $B_W$ for
# $E'(L^2 W; \text{no failure})$. Then $\kappa \approx (B-1)\,q\,(1 - q B_W)$, and so
#
# $$ \frac{M(t)}{\overline V(t)} \approx \exp\left(-(B-1)\,B_W\,q^2 t\right) . $$
#
# The error in the rate is tiny, of order $q^2$. But it sits in an exponent, and it counts once
# $q^2 t$ stops being small. That is at $r_t = 2 r_0$, which lies inside the conjectured range
# whenever $r > r_0$.
#
# For the triple with $\theta = 1/2$ we have $q = 3\varepsilon$, $B \to 2$ and $B_W \to 2$. At
# $t = \varepsilon^{-2}$ the ratio should tend to $e^{-18}$, and not to 1.


# %%
def log_ratio(m, t):
    """log(M / V). Both overflow, so past exp(50) we go on at their rates."""
    rate = (m.b - 1) * m.q
    known = np.minimum(t, 50 / rate)
    start = m.second_moment(known) / (m.d * np.expm1(rate * known) / (m.b - 1))
    return np.log(start) + (m.growth_rate - rate) * (t - known)


epsilons = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
triples = [BiasedMoments(TRIPLE.model(eps), theta=theta) for eps in epsilons]

# %% tags=["hide-input"]
fig, ax = subplots()
r_t = np.linspace(0, 2.5, 126)
for index, style in ((0, ":"), (2, "-."), (4, "-")):
    ratio = np.exp(log_ratio(triples[index], epsilons[index] ** -r_t))
    ax.plot(
        r_t,
        ratio,
        style,
        label=rf"$\varepsilon = 10^{{{np.log10(epsilons[index]):.0f}}}$",
    )
ax.plot([0, 0, 2, 2, 3], [0, 1, 1, 0, 0], "k--", linewidth=1, label="limit")
ax.axvspan(1, 3, color="C4", alpha=0.12, linewidth=0, label="conjectured to be 1")
ax.set(xlabel=r"order of the horizon, $r_t$", ylabel=r"$M(t)\,/\,\overline{V}(t)$")
ax.legend(loc="upper right")
show_figure(
    fig,
    caption="""The triple, with $r_0 = 1$ and $r = 2$. As the parts improve, the ratio tends to 1 on
    the first half of the conjectured range, and to 0 on the second.""",
    alt="""Three humps grow towards a dashed box that has height 1 between 0 and 2, while a shaded band
    runs from 1 to 3.""",
)
orders = [1, 1.5, 2, 2.25]
logs = np.array(
    [
        log_ratio(m, eps ** -np.array(orders))
        for m, eps in zip(triples, epsilons, strict=True)
    ]
)
show_table(
    {r"$\varepsilon$": epsilons}
    | {f"$r_t = {order}$": np.exp(logs[:, i]) for i, order in enumerate(orders)},
    caption=r"The same ratio. With $\theta = 1/2$, the predicted limit at $r_t = 2$ is $e^{-18} = 1.523 \times 10^{-8}$.",
)

# %% tags=["hide-input"]
eps = 1e-6
limits = {f: BiasedMoments(f.model(eps), theta=theta) for f in FAMILIES}
b = 1 / (1 - theta)  # the limit of both B and B_W, for the triple
within = [
    log_ratio(limits[f], eps ** -(f.r0 * np.array([0.75, 1, 1.25]))) for f in FAMILIES
]
moderate = theta <= 0.6, "a stronger bias needs a smaller rarity parameter"
direct = 400 / ((triples[0].b - 1) * triples[0].q)
claim.corrected(
    "nakayama/variance-conjecture",
    printed=r"""The second moment over its bound in Lemma 3 is conjectured to tend to 1 for horizons
    of order $\varepsilon^{-r_t}$, with $r_0 < r_t < r_0 + r$.""",
    mended=r"""It tends to 1 for $r_t < 2r_0$, to a constant below 1 at $r_t = 2r_0$, and to 0 beyond.
    Three parallel units with one repairer are a counter-example.""",
    stands=r"""The conjecture holds on its whole range when $r \le r_0$. The bound always has the
    right exponential rate to first order, so the conclusion that biasing fails beyond $r_0$ stands.""",
    fails=[
        check.close(
            r"For the triple at $r_t = 2$ and $\varepsilon = 10^{-6}$, the ratio is near 1",
            np.exp(logs[-1, 2]),
            1,
            atol=0.01,
            because=r"a generous allowance for a finite $\varepsilon$",
        )
    ],
    holds=[
        check.close(
            r"For $r_t / r_0$ = 0.75, 1 and 1.25, the ratio is near 1 in each test system",
            np.exp(within),
            1,
            atol=0.01,
            because="the same allowance",
        ).only_if(*moderate),
        check.close(
            r"For the triple at $r_t$ = 1.5, 2 and 2.25, its logarithm is $-(B-1) B_W q^2 t$",
            logs[-1, 1:],
            -(b - 1) * b * 9 * eps ** (2 - np.array(orders[1:])),
            rtol=1e-3,
            because=r"the next term is of relative order $\sqrt\varepsilon$ at most",
        ).only_if(*moderate),
        check.close(
            "Carrying on at the growth rate agrees with solving directly, up to $e^{400}$",
            log_ratio(triples[0], direct),
            np.log(triples[0].second_moment(direct) * (triples[0].b - 1) / triples[0].d)
            - 400,
            atol=1e-6,
            because="accuracy of the solver",
        ),
    ],
)

# %% [markdown]
# ## Can a gentler bias save it?
#
# The growth rate is about $(B-1)q$, and $B - 1$ is about $\theta/(1-\theta)$. A smaller $\theta$
# therefore lasts longer, though it finds fewer failures.

# %%
horizons = np.geomspace(16, 32768, 45)
truth = solve_exact(computer, horizons).unreliability
by_theta = {}
for value in (0.5, 0.2, 0.05):
    square = BiasedMoments(computer, theta=value).second_moment(horizons)
    by_theta[value] = -np.expm1(-biased.q * horizons) * square / truth**2 - 1

# %% tags=["hide-input"]
fig, ax = subplots()
for (value, curve), style in zip(by_theta.items(), ("-", "-.", ":"), strict=True):
    ax.loglog(horizons, curve, style, label=rf"$\theta = {value}$")
ax.loglog(horizons, 1 / truth - 1, "k--", linewidth=1, label="plain simulation")
ax.set(
    xlabel="horizon $t$ (hours)",
    ylabel="variance of one mission / $U(t)^2$",
    ylim=(3, 1e5),
)
ax.legend(loc="upper left", ncols=2)
show_figure(
    fig,
    caption="The computing system, exactly. Every bias is in the end worse than none.",
    alt="Three curves dip and then shoot upwards, one after another, across a falling dashed line.",
)

# %% tags=["remove-input"]
overtaken = {
    value: horizons[np.argmax(curve > 1 / truth - 1)]
    for value, curve in by_theta.items()
}
say(rf"""
    Mission for mission, plain simulation wins from about {round(overtaken[0.5], -2):,.0f} hours against
    $\theta = 0.5$, and from about {round(overtaken[0.05], -3):,.0f} against $\theta = 0.05$. Tuning puts off the
    trouble, but it has to be done afresh for each horizon.
""")

# %% [markdown]
# ## What to take away
#
# - Weights multiply across cycles, so their mean square grows exponentially with the horizon. It is
#   always finite, and soon too large to matter.
# - The danger is a *small* reported error around a wrong answer. Our simulator marks a run as
#   unstable when a few weights rule it, or when its weights fall far short of their known mean.
# - The cure is never to multiply weights across cycles. [The next chapter](bounds.ipynb) simulates
#   single cycles, and turns them into bounds on $U(t)$.
#
# That every moment is finite is proved above. The limit of the ratio is derived by an expansion,
# and the checks are numerical evidence for it.
#
# **Try it.** Set `events = 4_000_000`. Ten times the work hardly moves the point of collapse.
