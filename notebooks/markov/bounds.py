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
# # Two pairs of bounds from one cycle
#
# Failure biasing measures one cycle well and [many cycles badly](long_horizons.ipynb). So can the
# risk over a year be had from single cycles alone?
#
# The time to failure is a sum of a geometric number of cycles, so it is nearly exponential. If we
# can bound the "nearly" by things measured on one cycle, one simulation will serve every horizon.
# The paper tries a general bound by Brown, finds where it is too wide, and builds its own.
#
# A [cycle](cycles.ipynb) is an exponential wait $Z$ of rate $q$, then a short risky time $W$. It ends
# in failure with chance $\gamma$. We write $\overline W$ for $W$ in a cycle that fails and
# $\underline W$ for $W$ in one that does not. In this chapter all these measures are exact, so that
# we see the bounds alone.

# %% tags=["parameters"]
example = "computing_system"  # or "computing_system_rare", or "cooling_plant"
epsilons = [1e-8, 1e-9, 1e-10]  # rarities at which orders are fitted

# %% tags=["hide-input"]
import numpy as np
from scipy.optimize import minimize_scalar

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import brown_bounds, example_model, solve_exact, theorem5_bounds
from rarefail.markov.bounds import printed_window
from rarefail.markov.families import FAMILIES, TRIPLE

epsilons = np.array(epsilons)
paper_model = example == "computing_system"
solver = "accuracy of the solver"

# %%
system = example_model(example)
hours = np.geomspace(1, 1e6, 241)
exact = solve_exact(system, hours)
U, cycle = exact.unreliability, exact.measures

# %% [markdown]
# ## Equations 5 and 6: Brown's bounds
#
# > **Equation 5.** Let $T$ add up independent terms $V$ until the first success of a coin with
# > chance $p$, and then one last term $V'$. For every $t$, $P(T \le t)$ is within
# >
# > $$ p \left( \frac{E(V^2)}{E(V)^2} + \frac{E(V')}{(1-p)\,E(V)} \right) $$
# >
# > of the exponential law with the same mean.
#
# The paper quotes this from Brown. The idea is that a geometric count has no memory. At the end of
# each term the sum starts afresh, so it can differ from an exponential time only by the part of one
# term that is left over. One term is about a share $p$ of the whole.
#
# For us $p = \gamma$, $V = Z + \underline W$ and $V' = Z + \overline W$. Both are nearly the
# exponential $Z$, so the two fractions are nearly 2 and 1, and the half-width is about $3\gamma$.
# Equation 6 multiplies it out, in measures that a simulation can estimate directly.


# %%
def equation_6(m):
    g, w = m.gamma, m.q * m.mean_w
    a, s = m.q * m.mean_w_no_failure, m.q**2 * m.mean_w2_no_failure
    top = g * (3 - 5 * g + 2 * g**2) + a * (4 * g - 2 * g**2 - 1 + w)
    top += s * (g - g**2) - a**2 + w * (1 - g)
    return top / ((1 - g) ** 2 + 2 * (1 - g) * a + a**2)


brown = brown_bounds(cycle, hours)

# %% tags=["remove-input"]
say(rf"""
    For our system the half-width is {equation_6(cycle):.5f}, which is {equation_6(cycle) / cycle.gamma:.2f} times $\gamma$.
    The true gap between $U(t)$ and the exponential law never exceeds
    {np.abs(U + np.expm1(-hours / cycle.mttf)).max() / equation_6(cycle):.1%} of that, so the bound is cautious.
""")

# %% tags=["hide-input"]
times = np.geomspace(1, 1e14, 57)
tests = [solve_exact(f.model(eps), times) for f in FAMILIES for eps in (0.5, 0.2, 0.1)]


def half_width(m):
    return brown_bounds(m, 0).upper


# With every term equal to 1 the sum is geometric, and the gap peaks on either side of each jump.
n, p = np.arange(1, 2000), np.array([[0.3], [0.1], [0.01]])
lattice_gap = np.maximum(
    *(np.abs(np.exp(-p * n) - (1 - p) ** k) for k in (n, n - 1))
).max(axis=1)
claim.holds(
    "nakayama/equation-5",
    check.at_most(
        "The largest exact gap over the bound, in our system and nine far less reliable ones",
        [
            np.abs(s.unreliability + np.expm1(-s.times / s.mttf)).max()
            / half_width(s.measures)
            for s in (exact, *tests)
        ],
        1,
        slack=1e-5,
        because=solver,
    ),
    check.at_most(
        "The same when every term is exactly 1, for three values of $p$",
        lattice_gap / (p * (1 + 1 / (1 - p))).ravel(),
        1,
        because="both sides are in closed form",
    ),
)
claim.holds(
    "nakayama/equation-6",
    check.close(
        "The printed expansion equals equation 5 evaluated term by term, in the same ten systems",
        [equation_6(s.measures) / half_width(s.measures) for s in (exact, *tests)],
        1,
        atol=1e-8,
        because="rounding, since the expansion subtracts nearly equal terms",
    ),
)

# %% [markdown]
# ## Theorem 4: when Brown's bounds close
#
# Judge a pair of bounds by half their distance apart, over the truth. The paper calls this the
# *relative error of the bounds*, REB. As before, $q$ has order $\varepsilon^{r_0}$ and the horizon
# has order $\varepsilon^{-r_t}$.
#
# > **Theorem 4.** The REB of Brown's bounds tends to 0 if $r_t > r_0$. It stays of order 1 if
# > $r_t = r_0$, and grows without limit if $r_t < r_0$.
#
# The half-width is $3\gamma$ at every horizon, and $U(t)$ is about $\gamma q t$. So the REB is about
# $3/(qt)$: three over the number of cycles. It takes 30 cycles to bring that to 10%, and biasing
# has given out after a handful. That leaves a gap.


# %%
def reb(bounds, truth):
    return (bounds.upper - bounds.lower) / (2 * truth)


# %% tags=["hide-input"]
def reb_at(pair, family, eps, r_t):
    solution = solve_exact(family.model(eps), eps ** -np.asarray(r_t, dtype=float))
    # Brown's width is the same at every horizon, and at 0 it is not lost in rounding.
    t = 0 if pair is brown_bounds else solution.times
    return reb(pair(solution.measures, t), solution.unreliability)


def fitted_order(pair, family, r_t):
    values = [reb_at(pair, family, eps, r_t) for eps in epsilons]
    return np.polyfit(np.log(epsilons), np.log(values), 1)[0]


def has_order(description, pair, shares, order):
    """Check the REB's fitted power of epsilon at several r_t / r_0, in each test system."""
    r_t = {f: f.r0 * np.array(shares) for f in FAMILIES}
    return check.close(
        f"{description} (fitted power, in each test system)",
        [fitted_order(pair, f, r_t[f]) for f in FAMILIES],
        [order(r_t[f], f.r0) for f in FAMILIES],
        atol=0.01,
        because=r"the next term in $\varepsilon$ bends the line a little",
    ).only_if(epsilons.max() <= 1e-8)


claim.holds(
    "nakayama/theorem-4",
    *(
        has_order(
            rf"For {case}, the REB has order $\varepsilon^{{r_t - r_0}}$",
            brown_bounds,
            shares,
            np.subtract,
        )
        for case, shares in (
            ("$r_t < r_0$", [0, 0.5]),
            ("$r_t = r_0$", [1]),
            ("$r_t > r_0$", [1.5, 2]),
        )
    ),
)

# %% [markdown]
# ## Theorem 5(a): the paper's own bounds
#
# Brown's bound knows nothing of the cycle's shape. The paper uses the fact that nearly all of it is
# an exponential wait. Add up the waits alone, up to the failing cycle, and call the total $S$. It is
# *exactly* exponential, with rate $\gamma q$. The failure time is $S$ plus a delay, the sum of the
# $W$s.
#
# Ignoring the delay gives the upper bound $1 - e^{-\gamma q t}$. For a lower bound, choose a window
# $l$. The system has surely failed by $t$ if $S \le t - l$ and the delay is at most $l$. Markov's
# inequality bounds the chance of a longer delay by its mean over $l$, and that mean is one
# $E(\overline W)$ plus an $E(\underline W)$ for each harmless cycle. With $x = \gamma q (t - l)$,
#
# $$
# \begin{aligned}
# U(t) \ge{} & \left(1 - e^{-x}\right)\left(1 - \frac{E(\overline W)}{l}\right) \\
# & - \frac{(1-\gamma)\,E(\underline W)}{\gamma\,l}\left(1 - e^{-x} - x e^{-x}\right) .
# \end{aligned}
# $$
#
# > **Theorem 5(a).** With $l = \max(\sqrt t,\ t\sqrt q)$, both bounds hold for every $t$.
#
# The argument needs $l \le t$, which the printed window breaks when $t < 1$. Then $x$ is negative,
# and two negative factors can multiply to a positive "lower bound".

# %%
brief = np.geomspace(0.01, 10, 61)
U_brief = solve_exact(system, brief).unreliability
window = printed_window(brief, cycle.q)
as_printed = theorem5_bounds(cycle, brief, window=window)
mended = theorem5_bounds(cycle, brief, window=np.minimum(window, brief))

# %% tags=["hide-input"]
new = theorem5_bounds(cycle, hours)
fig, (left, right) = subplots(1, 2, height=3.6)
left.fill_between(
    hours, brown.lower / U, brown.upper / U, color="C1", alpha=0.3, label="Brown"
)
left.fill_between(
    hours, new.lower / U, new.upper / U, color="C0", alpha=0.5, label="Theorem 5"
)
left.axhline(1, color="k", linewidth=1)
left.set(
    xscale="log",
    ylim=(0, 2),
    xlim=(1, 1e6),
    xlabel="horizon $t$ (hours)",
    ylabel="bounds / exact",
)
left.legend(loc="upper right")
right.loglog(brief, U_brief, "k", linewidth=1, label="exact")
right.loglog(brief, as_printed.upper, "C0--", label="upper bound")
positive = np.where(as_printed.lower > 1e-6 * U_brief, as_printed.lower, np.nan)
right.loglog(brief, positive, "C3.", label="lower, as printed")
right.set(xlabel="horizon $t$ (hours)", ylabel="unreliability $U(t)$")
right.legend(loc="lower right")
show_figure(
    fig,
    caption="""The new bounds close far sooner than Brown's, which win in the end (left). Below one
    hour the printed lower bound can lie above the truth, and above the upper bound too (right).""",
    alt="""On the left two bands narrow around 1 as the horizon grows. On the right a dotted lower
    bound lies above the exact curve at the shortest horizons.""",
)
tenth = 20  # the place of t = 0.1 in `brief`
claim.corrected(
    "nakayama/theorem-5a",
    printed=r"With the window $l = \max(\sqrt t, t\sqrt q)$, the lower bound holds for all $t$.",
    mended=r"""It holds for any window with $0 < l \le t$. The printed one qualifies only if $t \ge 1$
    and $q \le 1$ in the chosen unit of time; otherwise cut it down to $t$.""",
    stands="The upper bound, part (b), and every entry of the paper's tables, where $t$ is at least 4.",
    fails=[
        check.at_most(
            "At $t = 0.1$ hours the printed lower bound is below the exact $U(t)$",
            as_printed.lower[tenth],
            U_brief[tenth],
            slack=1e-6 * U_brief[tenth],
            because=solver,
        ).only_if(paper_model)
    ],
    holds=[
        check.at_most(
            "With the window cut down, the lower bound over $U(t)$, from 0.01 to a million hours",
            np.concatenate([mended.lower / U_brief, new.lower / U]),
            1,
            slack=1e-6,
            because=solver,
        ),
        check.at_most(
            "The same for windows from $t/1000$ to $t$, in nine far less reliable systems",
            [
                theorem5_bounds(s.measures, times, window=share * times).lower
                / s.unreliability
                for s in tests
                for share in (0.001, 0.01, 0.1, 0.5, 1)
            ],
            1,
            slack=1e-6,
            because=solver,
        ),
        check.at_least(
            "The upper bound over $U(t)$",
            np.concatenate([mended.upper / U_brief, new.upper / U]),
            1,
            slack=1e-6,
            because=solver,
        ),
    ],
)

# %% [markdown]
# ## Theorem 5(b): they close at every long horizon
#
# > **Theorem 5(b).** The REB of these bounds tends to 0 whenever $r_t > 0$.
#
# While $\gamma q t$ is small, the distance between the bounds over $U(t)$ is about
#
# $$ \frac{l}{t} + \frac{E(\overline W)}{l} + \frac{q\,t\,E(\underline W)}{2\,l} . $$
#
# The first term is the time given up to the window. The others are the chances that the last risky
# spell, or all the earlier ones together, overrun it. The window $\sqrt t$ balances the first
# against the second, and $t \sqrt q$ against the third. So the REB is of the order of the larger of
# $1/\sqrt t$ and $\sqrt q$. This rate is a little more than the theorem states, and we check it.

# %% tags=["hide-input"]
r_t = np.linspace(0, 3, 13)
fig, ax = subplots()
ax.axhline(0, color="k", linewidth=1)
ax.plot(r_t, r_t - 1, "C1", linewidth=1)
ax.plot(r_t, fitted_order(brown_bounds, TRIPLE, r_t), "C1s", label="Brown")
ax.plot(r_t, np.minimum(r_t, 1) / 2, "C0", linewidth=1)
ax.plot(r_t, fitted_order(theorem5_bounds, TRIPLE, r_t), "C0o", label="Theorem 5")
ax.set(
    xlabel="order of the horizon, $r_t$", ylabel=r"order of the REB in $\varepsilon$"
)
ax.legend()
show_figure(
    fig,
    caption="""The triple, with $r_0 = 1$. Above zero the bounds close as the parts improve, and higher
    is faster. Marks are fitted powers; lines are the predictions. Brown's take the lead at $r_t = 1.5$.""",
    alt="""A straight line crosses zero at 1. A second line rises from zero to one half and then stays
    flat. Fitted points lie on both.""",
)
rarities = np.array([1e-2, 1e-3, 1e-4])
beyond = np.array(
    [
        [reb_at(theorem5_bounds, f, eps, f.r0 + f.r + 0.5)[0] for eps in rarities]
        for f in FAMILIES
    ]
)
claim.holds(
    "nakayama/theorem-5b",
    has_order(
        r"For $r_t \le r_0$, the REB has order $\varepsilon^{r_t/2}$",
        theorem5_bounds,
        [0.5, 1],
        lambda r_t, r0: r_t / 2,
    ),
    has_order(
        r"For $r_t > r_0$, it has order $\varepsilon^{r_0/2}$",
        theorem5_bounds,
        [1.5, 2],
        lambda r_t, r0: 0 * r_t + r0 / 2,
    ),
    check.at_most(
        r"Far beyond the MTTF it still shrinks (its ratio, when $\varepsilon$ falls tenfold)",
        beyond[:, 1:] / beyond[:, :-1],
        10**-0.5,
        because="an order of at least one half",
    ),
)

# %% [markdown]
# ## Section 4: where each pair is satisfactory
#
# The paper calls bounds satisfactory when their REB is under 10%. Of its horizons, it finds Brown's
# so from 4,096 hours, and its own wherever biasing has failed, which is from 1,024.

# %% tags=["hide-input"]
tabled = solve_exact(system, [4, 16, 64, 256, 1024, 2048, 4096, 8192, 16384])
pairs = {"Brown": brown_bounds, "Theorem 5": theorem5_bounds}
rebs = {
    name: reb(f(cycle, tabled.times), tabled.unreliability) for name, f in pairs.items()
}
show_table(
    {"$t$ (hours)": tabled.times.astype(int)} | rebs,
    formats=dict.fromkeys(rebs, ",.1%"),
    caption=r"""The REB of each pair. Brown's falls as $1/t$. The paper's own levels
    off, at a height set by $\sqrt q$.""",
)
first_good = [
    tabled.times[np.flatnonzero(r >= 0.1).max(initial=0) :][:2][-1]
    for r in rebs.values()
]
claim.holds(
    "nakayama/satisfactory-horizons",
    check.as_printed(
        "The tabled horizon from which Brown's bounds are within 10%",
        first_good[0],
        "4096",
    ).only_if(paper_model),
    check.as_printed("The same for the paper's own", first_good[1], "1024").only_if(
        paper_model
    ),
    check.at_most(
        "At 16,384 hours Brown's REB is the smaller",
        rebs["Brown"][-1],
        rebs["Theorem 5"][-1],
        because="both are exact",
    ).only_if(paper_model),
)

# %% [markdown]
# ## What breaks: a change of unit
#
# The square root of a time is not a time. So the printed window depends on the unit in which we
# happen to measure, and it suits the paper's example because repairs there take about one hour.
#
# Since any window up to $t$ is valid, we may as well take the best. Minimising the three terms above
# gives one that is the same in every unit:
#
# $$ l^* = \sqrt{t\,E(\overline W) + q\,t^2 E(\underline W)/2} . $$


# %%
def best_window(m, t):
    failing = m.mean_w_failure / m.gamma
    harmless = m.mean_w_no_failure / (1 - m.gamma)
    return np.minimum(t, np.sqrt(t * failing + m.q * t**2 * harmless / 2))


# %% tags=["hide-input"]
t, truth = tabled.times[[2, 4, 6]], tabled.unreliability[[2, 4, 6]]
units = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1, "days": 24}
windows = {
    name: unit * printed_window(t / unit, cycle.q * unit)
    for name, unit in units.items()
}
windows["any, with $l^*$"] = best_window(cycle, t)
by_unit = np.array(
    [reb(theorem5_bounds(cycle, t, window=w), truth) for w in windows.values()]
)
columns = {f"{horizon:,.0f} hours": by_unit[:, i] for i, horizon in enumerate(t)}
show_table(
    {"Unit of time": list(windows)} | columns,
    formats=dict.fromkeys(columns, ".1%"),
    markdown=["Unit of time"],
    caption="The REB for one system and the same three horizons, written in different units.",
)
searched = [
    minimize_scalar(
        lambda window, h=h, u=u: reb(theorem5_bounds(cycle, h, window=window), u),
        bounds=(0, h),
    ).fun
    for h, u in zip(t, truth, strict=True)
]
claim.new(
    "new/best-window",
    "A window for Theorem 5 that does not depend on the unit of time",
    check.close(
        "Its REB is the least that a numerical search over all windows finds",
        by_unit[-1],
        searched,
        rtol=cycle.q * cycle.mean_w + (cycle.gamma * cycle.q * t) ** 2,
        because="the terms dropped in deriving it",
    ),
)

# %% [markdown]
# ## What to take away
#
# - Both pairs of bounds need only the measures of one cycle, which biasing estimates well.
# - Brown's have a fixed width, and are the better pair after many cycles. The paper's own cover the
#   gap between a few cycles and a few dozen. Both hold at once, so the tighter of each may be used.
# - Keep the window within the horizon, and measure time in something like repair times.
#
# The arguments above are sketches of proofs; the checks are numerical evidence.
# [The next chapter](tables.ipynb) adds the noise of simulation, and rebuilds the paper's tables.
#
# **Try it.** Set `example = "computing_system_rare"`. With $q$ a hundred times smaller, the paper's
# bounds level off ten times tighter.
