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
# # A repairable system lives in cycles
#
# A computer installation has 32 parts, and one of them fails about every five days. A repairer
# mends it within hours, and a twin carries the load meanwhile. The system stops only if a second
# part fails in the wrong place during those hours. How likely is that within a week, or a year?
#
# That chance is the *unreliability*,
#
# $$ U(t) = P(T_F < t), $$
#
# where $T_F$ is the time of the first system failure. Nakayama and Shahabuddin ask how to simulate
# it when it is very small. This chapter sets out their example, and the one idea on which all their
# results rest: the system's life splits into independent cycles, nearly all of them harmless.

# %% tags=["parameters"]
seed = 1
epsilons = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]  # rarities, falling
events = 4_000_000  # failures and repairs in the simulated cross-check

# %% tags=["hide-input"]
import itertools
import math
from dataclasses import replace

import numpy as np
from matplotlib.patches import Rectangle

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import Component, example_model, simulate_measures, solve_exact
from rarefail.markov.families import FAMILIES, PAIR

rng = np.random.default_rng(seed)
epsilons = np.array(epsilons)
small = epsilons[-3:]
rare_enough = small.max() <= 1e-4

# %% [markdown]
# ## Figure 1: the computing system
#
# The system has two sets of two processors, two sets of two disk controllers, and six clusters of
# four disks. It works while each set has a working unit and each cluster has three working disks.
#
# - A processor or controller fails once in 2,000 hours on average, and a disk once in 6,000.
# - One processor failure in a hundred *propagates*: it takes down a processor of the other set.
# - Each failure has one of two equally likely *modes*, with mean repair times of 1 and 2 hours.
# - Every working unit is in use and can fail. That reading gives the paper's 125 hours between
#   failures.
# - There is one repairer, who picks a failed unit at random after every event. In effect the
#   repairer is shared equally among them.
#
# All these times are exponential, so the system is a continuous-time Markov chain. It ships with
# the package as an ordinary [model file](../../book/reference/model_file.md).

# %%
computer = example_model("computing_system")
exact = solve_exact(computer, [24, 168, 8760])  # a day, a week, a year

# %% tags=["hide-input"]
fig, ax = subplots(height=3.3)
ax.set(xlim=(-1.9, 6), ylim=(-0.15, 3.1))
ax.axis("off")
rows = [
    ("processor", 2.6, "1 of 2"),
    ("controller", 1.6, "1 of 2"),
    ("disks", 0.4, "3 of 4"),
]
centres = []
for colour, (kind, y, needed) in zip(("C0", "C1", "C2"), rows, strict=True):
    groups = [c for c in computer.components if c.name.startswith(kind)]
    centres.append((np.arange(len(groups)) + 0.5) * 6 / len(groups))
    ax.text(-1.85, y, f"{kind.rstrip('s')}s\n{needed} needed", va="center")
    for x, group in zip(centres[-1], groups, strict=True):
        height = 0.36 * group.count / 2 + 0.1
        frame = Rectangle(
            (x - 0.42, y - height / 2), 0.84, height, fc="w", ec="0.3", zorder=2
        )
        ax.add_patch(frame)
        for unit in range(group.count):
            corner = (
                x - 0.33 + 0.36 * (unit % 2),
                y - height / 2 + 0.09 + 0.36 * (unit // 2),
            )
            ax.add_patch(Rectangle(corner, 0.3, 0.28, color=colour, zorder=3))
for above, below in itertools.product(*centres[:2]):
    ax.plot([above, below], [2.37, 1.83], color="0.5", linewidth=1)
for index, x in enumerate(centres[2]):
    ax.plot([centres[1][index // 3], x], [1.37, 0.81], color="0.5", linewidth=1)
ax.annotate("", (2, 2.6), (4, 2.6), arrowprops={"arrowstyle": "<->", "linestyle": "--"})
ax.text(3, 2.7, "propagation, 1%", ha="center")
show_figure(
    fig,
    caption="The computing system. It works only while every one of the ten frames does.",
    alt="""A block diagram: two pairs of processors, joined to two pairs of controllers, each of
    which serves three clusters of four disks.""",
)
claim.redrawn(
    "nakayama/figure-1",
    note="Drawn from the paper's text. The wiring is our guess, and plays no part in the model.",
)

# %% tags=["remove-input"]
day, week, year = exact.unreliability
say(f"""
    The chance of a system failure is {day:.3%} within a day, {week:.2%} within a week and
    {year:.1%} within a year. We can solve this example exactly, which makes it a good test bed: every
    simulation in these chapters can be held against the truth.
""")

# %% [markdown]
# ## Section 4: counting the states
#
# The paper says that the model has 1,265,625 states, too many to solve exactly at the time. That
# number is $3^4 \times 5^6$: it counts how many units are down in each of the ten groups.
#
# A Markov state must also record each failed unit's mode, since the mode sets the repair rate. That
# makes the chain far larger. But two things shrink it again.
#
# First, $U(t)$ needs only the states in which the system is up. There each group has no failed
# unit, or one in either mode, which gives $3^{10}$ states. Second, it does not matter *which* of
# the six clusters has a failed disk, and likewise for the sets. The solver finds such symmetries
# and merges, or *lumps*, the states that they relate.

# %%
counts_only = math.prod(c.count + 1 for c in computer.components)
with_modes = math.prod(math.comb(c.count + 2, 2) for c in computer.components)
lumped = math.prod(math.comb(groups + 2, 2) for groups in (2, 2, 6))

# %% tags=["hide-input"]
show_table(
    {
        "What a state records": [
            "failed units in each group",
            "the same, with their modes",
            "the same, while the system is up",
            "the same, after lumping",
        ],
        "States": [counts_only, with_modes, 3**10, exact.states],
    },
    caption="Only the last three are Markov chains for this model. We solve the smallest.",
)
one_mode = [replace(c, modes=(), repair_rate=1 / 1.5) for c in computer.components]
without_modes = solve_exact(replace(computer, components=one_mode), 4).unreliability
claim.corrected(
    "nakayama/state-count",
    printed="The Markov model of the computing system has 1,265,625 states.",
    mended=f"""That is the number of ways to have failed units in its ten groups. With the failure
    modes, which the chain must record, there are {with_modes:,} states.""",
    stands="The model is large, and the paper's numerical results do allow for the modes.",
    fails=[
        check.as_printed(
            "The number of states of the chain with modes", with_modes, "1,265,625"
        ),
        check.as_printed(
            "Table 1's $U(4)$, from a chain on the counts alone with the same mean repair time",
            without_modes,
            "0.0153e-3",
        ),
    ],
    holds=[
        check.as_printed(
            "The number of ways to count failed units", counts_only, "1,265,625"
        ),
        check.close(
            "The solver finds as many lumped up states as counting by hand does",
            exact.states,
            lumped,
            because="whole numbers",
        ),
    ],
    slip=True,
)

# %% [markdown]
# ## Cycles
#
# Call the state with every unit working **1**. Each time the system returns there, it starts
# afresh, because exponential lifetimes have no memory. So its history is a string of independent
# *cycles*, each in two parts:
#
# - a long wait $Z$ for the first failure, exponential with rate $q$, the sum of all failure rates;
# - a short, risky time $W$, which ends when everything is mended or the system fails.
#
# Write $\gamma$ for the chance that a cycle ends in system failure.

# %% tags=["hide-input"]
fig, ax = subplots(height=2.3)
moments = [0, 3, 3.5, 5.5, 5.9, 6.2, 6.6, 10.2, 10.6, 11]
ax.step(moments, [0, 1, 0, 1, 2, 1, 0, 1, 2, 2], where="post")
ax.plot(10.6, 2, "X", color="C1", markersize=11)
ax.text(10.3, 2.05, "two in one group:\nthe system fails", ha="right", va="center")
for start, end, label in zip(
    [0, 3, 3.5, 5.5, 6.6, 10.2], [3, 3.5, 5.5, 6.6, 10.2, 10.6], "ZWZWZW", strict=True
):
    ax.text((start + end) / 2, -0.45, f"${label}$", ha="center", va="center")
    if label == "W":
        ax.axvspan(start, end, color="C4", alpha=0.2, linewidth=0)
ax.set(xlabel="time (not to scale)", ylabel="failed units", xticks=[], yticks=[0, 1, 2])
ax.set(xlim=(0, 11), ylim=(-0.8, 2.6))
show_figure(
    fig,
    caption="A sketch of three cycles. The system can fail only in the shaded times $W$.",
    alt="A step curve rests at zero, rises briefly three times, and ends in a cross the third time.",
)

# %% [markdown]
# The number of cycles up to the first failure is geometric, with mean $1/\gamma$. Multiplying by
# the mean length of a cycle gives the mean time to failure,
#
# $$ \text{MTTF} = E(T_F) = \frac{1/q + E(W)}{\gamma} . $$
#
# So a question about decades becomes a question about one cycle, a few events long.

# %%
cycle = exact.measures
simulated = simulate_measures(computer, theta=None, events=events, rng=rng)

# %% tags=["remove-input"]
say(rf"""
    Here $Z$ lasts {1 / cycle.q:.0f} hours on average and $W$ only {cycle.mean_w:.2f}. One cycle in
    {1 / cycle.gamma:,.0f} ends in failure, so the MTTF is {cycle.mttf:,.0f} hours, or
    {cycle.mttf / 8760:.1f} years. A plain simulation of {simulated.cycles:,} cycles sees
    {simulated.failures:,} failures, and puts it between {simulated.mttf.low:,.0f} and
    {simulated.mttf.high:,.0f} hours, with 99% confidence.
""")

# %% [markdown]
# ## Section 2.2: how rare is rare?
#
# To prove things about reliable systems, the paper lets the parts become ever more reliable. Each
# failure rate is a constant times a power of a small number $\varepsilon$, the *rarity parameter*,
# while the repair rates stay fixed. We say that a quantity has *order* $\varepsilon^d$ if its ratio
# to $\varepsilon^d$ stays between two positive constants. (The paper writes $\Omega(\varepsilon^d)$.)
#
# > **Section 2.2.** Let $r_0$ be the least power among the failure rates. Then $q$ has order
# > $\varepsilon^{r_0}$, $\gamma$ has order $\varepsilon^r$ for some $r$, and the MTTF has order
# > $\varepsilon^{-(r_0 + r)}$.
#
# To find $r$, follow the likeliest path to system failure. The first failure is certain to come,
# and is of a type with power $r_i$ with a chance of order $\varepsilon^{r_i - r_0}$. Every later
# one must beat a repair, which costs a further $\varepsilon^{r_i}$. Add up the powers.
#
# We test every such statement on three small synthetic systems. Each has one repairer, working at
# rate 1, and fails when all the units of a group are down.

# %% tags=["hide-input"]
show_table(
    {
        "System": [family.name for family in FAMILIES],
        "Failing units": [
            ", ".join(
                rf"{n} at rate $\varepsilon^{{{p}}}$" for n, p in family.groups
            ).replace("^{1}", "")
            for family in FAMILIES
        ],
        "$r_0$": [family.r0 for family in FAMILIES],
        "$r$": [family.r for family in FAMILIES],
    },
    markdown=["Failing units"],
    caption="""The test systems. The mixed one most often fails through its more reliable units,
    since there are only two of them: $r = (3 - 2) + 3$.""",
)

# %%
measures = {}
for f in FAMILIES:
    measures[f] = [solve_exact(f.model(eps)).measures for eps in epsilons]


def along(family, quantity):
    """One function of the cycle measures, at each value of epsilon."""
    return np.array([quantity(m) for m in measures[family]])


# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2)
for family, marker in zip(FAMILIES, "os^", strict=True):
    gamma, mttf = along(family, lambda m: m.gamma), along(family, lambda m: m.mttf)
    left.loglog(epsilons, gamma, marker + "-", label=f"{family.name}, $r = {family.r}$")
    right.loglog(
        epsilons, mttf, marker + "-", label=f"$r_0 + r = {family.r0 + family.r}$"
    )
left.set(
    xlabel=r"rarity $\varepsilon$", ylabel=r"chance of failure in a cycle $\gamma$"
)
right.set(xlabel=r"rarity $\varepsilon$", ylabel="MTTF (mean repair times)")
left.legend()
right.legend()
show_figure(
    fig,
    caption="""On logarithmic axes an order is a slope. The points are exact, so even the tiniest
    carries no sampling noise.""",
    alt="Two log-log panels, each with three straight lines whose steepness grows with r.",
)


def has_order(name, quantity, order):
    """Check, for each test system, a fitted power of epsilon against the stated one."""
    fitted = [
        np.polyfit(np.log(small), np.log(quantity(f)[-3:]), 1)[0] for f in FAMILIES
    ]
    return check.close(
        f"{name} (fitted power, in each test system)",
        fitted,
        [order(f) for f in FAMILIES],
        atol=0.01,
        because=r"the next term in $\varepsilon$ bends the line a little",
    ).only_if(rare_enough)


claim.holds(
    "nakayama/section-2.2",
    has_order(
        r"$q$ has order $\varepsilon^{r_0}$",
        lambda f: along(f, lambda m: m.q),
        lambda f: f.r0,
    ),
    has_order(
        r"$\gamma$ has the order of the likeliest path",
        lambda f: along(f, lambda m: m.gamma),
        lambda f: f.r,
    ),
    has_order(
        r"The MTTF has order $\varepsilon^{-(r_0 + r)}$",
        lambda f: along(f, lambda m: m.mttf),
        lambda f: -f.r0 - f.r,
    ),
    check.close(
        r"The pair's MTTF from its cycles is the textbook $(1 + 3\varepsilon)/2\varepsilon^2$",
        along(PAIR, lambda m: m.mttf),
        (1 + 3 * epsilons) / (2 * epsilons**2),
        rtol=1e-9,
        because="accuracy of the solver",
    ),
    check.within_error(
        "The exact MTTF of the computing system agrees with plain simulation",
        simulated.mttf.value,
        cycle.mttf,
        simulated.mttf.standard_error,
    ),
)

# %% [markdown]
# ## Lemmas A.1 to A.3: the risky part stays short
#
# Write $\overline W$ for $W$ in a cycle that ends in failure, and $\underline W$ for $W$ in one
# that does not. Let $T_1$ be the time of the first return to state **1**, with repairs going on
# after a system failure if need be.
#
# > **Lemmas A.1, A.2 and A.3.** $E(T_1)$ has order $\varepsilon^{-r_0}$. The means of
# > $\overline W$, $\underline W$ and $\underline W^2$ stay bounded as $\varepsilon \to 0$.
#
# Away from state **1** a repair is always going on, so each step takes a time of order 1. A path
# can last long only by going through more failures, and each of those costs a power of
# $\varepsilon$. That leaves a bounded number of steps. It is so even for a cycle that is known to
# end in failure, which nearly always goes straight there.
#
# The solver stops at the first system failure. To measure $T_1$ we therefore redefine failure as
# the loss of an extra part that in practice never fails.


# %%
def return_time(model):
    """E(T_1): the mean length of a cycle that system failure does not cut short."""
    anchor = Component("anchor", failure_rate=1e-60, repair_rate=1)
    endless = replace(model, components=[*model.components, anchor], up="anchor")
    m = solve_exact(endless).measures
    return 1 / m.q + m.mean_w


conditional_means = {
    r"$E(\overline{W})$": lambda m: m.mean_w_failure / m.gamma,
    r"$E(\underline{W})$": lambda m: m.mean_w_no_failure / (1 - m.gamma),
    r"$E(\underline{W}^2)$": lambda m: m.mean_w2_no_failure / (1 - m.gamma),
}

# %% tags=["hide-input"]
return_times = {
    f: np.array([return_time(f.model(eps)) for eps in epsilons]) for f in FAMILIES
}
triple = FAMILIES[1]
columns = {r"$q\,E(T_1)$": along(triple, lambda m: m.q) * return_times[triple]}
columns |= {name: along(triple, mean) for name, mean in conditional_means.items()}
show_table(
    {r"$\varepsilon$": epsilons} | columns,
    formats=dict.fromkeys(columns, ".4f"),
    caption="""The triple. In the limit a harmless cycle is one repair, and a failing one is two
    steps, each of mean 1.""",
)
failing, harmless, harmless_square = conditional_means.values()
limit = r"the next term is a small multiple of $\varepsilon$"
claim.holds(
    "nakayama/lemma-a.1",
    has_order(
        r"$E(T_1)$ has order $\varepsilon^{-r_0}$", return_times.get, lambda f: -f.r0
    ),
    check.close(
        "For the triple, $E(T_1)$ is what the birth-and-death formula gives",
        return_times[triple],
        1 / (3 * epsilons) + 1 + 2 * epsilons + 2 * epsilons**2,
        rtol=1e-9,
        because="accuracy of the solver",
    ),
)
claim.holds(
    "nakayama/lemma-a.2",
    has_order(r"$E(\overline W)$ levels off", lambda f: along(f, failing), lambda f: 0),
    has_order(
        r"$E(\underline W)$ levels off", lambda f: along(f, harmless), lambda f: 0
    ),
    check.close(
        r"$E(\overline W)$ tends to the number of steps on the likeliest path",
        [along(f, failing)[-1] for f in FAMILIES],
        [1, 2, 1],
        atol=20 * epsilons[-1],
        because=limit,
    ),
)
claim.holds(
    "nakayama/lemma-a.3",
    has_order(
        r"$E(\underline W^2)$ levels off",
        lambda f: along(f, harmless_square),
        lambda f: 0,
    ),
    check.close(
        "It tends to 2, the mean square of one repair time",
        [along(f, harmless_square)[-1] for f in FAMILIES],
        2,
        atol=20 * epsilons[-1],
        because=limit,
    ),
)

# %% [markdown]
# ## What breaks: a repair that has to wait
#
# The lemmas need a repair to be going on in every state but **1**, which is the paper's assumption
# A.2. Suppose instead that nobody is called to the triple until two of its units are down, and
# that they leave once one is mended.

# %%
on_call = []
for eps in epsilons[:4]:
    prompt = triple.model(eps)
    waiting = replace(prompt.components[0], repairs_if="group_1 <= 1")
    on_call.append(solve_exact(replace(prompt, components=[waiting])).measures)

# %% tags=["hide-input"]
show_table(
    {
        r"$\varepsilon$": epsilons[:4],
        r"$\gamma$": [m.gamma for m in on_call],
        "$E(W)$": [m.mean_w for m in on_call],
        "MTTF": [m.mttf for m in on_call],
        "MTTF, prompt repair": along(triple, lambda m: m.mttf)[:4],
    },
    caption=r"""The system never gets back to state **1**. Its whole life is one cycle, $W$ is no
    longer short, and the MTTF loses a power of $\varepsilon$.""",
)

# %% [markdown]
# ## What to take away
#
# - A repairable system with exponential lifetimes starts afresh whenever everything is mended.
# - A cycle is a long safe wait and a short risky spell. Three numbers, $q$, $\gamma$ and $E(W)$,
#   give the MTTF.
# - The rate $q$ is known and $E(W)$ is easy to simulate. All the difficulty is in $\gamma$, which
#   [the next chapter](failure_biasing.ipynb) takes up.
#
# The arguments above are sketches of proofs; the checks are numerical evidence for three systems.
#
# **Try it.** Cut `events` to 40,000, and see how little plain simulation then knows of the MTTF.
