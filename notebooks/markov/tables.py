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
# # The paper's tables, rebuilt
#
# Nakayama and Shahabuddin end by trying every method on their computing system, each with 400,000
# simulated events and 99% intervals. Do their numbers come out again? And when a method says 99%, is
# it right 99 times in 100?
#
# We rebuild every cell of both tables with the same effort. Our random numbers are not theirs, so a
# simulated cell can agree only within its error. But we also have what they did not: the exact value
# of every cell.

# %% tags=["parameters"]
seed = 1
events = 400_000  # failures and repairs in each simulation
theta = 0.5  # the biased chance that a failure comes before the next repair
repeats = 100  # of each experiment, to count how often its interval is right

# %% tags=["hide-input"]
import numpy as np
from scipy import stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.markov import (
    brown_bounds,
    example_model,
    simulate_biased,
    simulate_measures,
    simulate_naive,
    solve_exact,
    theorem5_bounds,
)
from rarefail.markov.moments import BiasedMoments

rng = np.random.default_rng(seed)
z = stats.norm.ppf(0.995)
paper_effort = events == 400_000 and theta == 0.5

# The printed cells, each a value with its relative error in per cent; Table 1 is in thousandths.
# Columns: t, SAVE, plain, biased, Brown's lower and upper bound, the new lower and upper bound.
TABLE_1 = """
4      0.0153  0.0184±97*  0.0154±4    -2.3±3.7  2.34±3.7  0.002±29   0.025±3.7
16     0.0873  0.0871±49*  0.0902±3.8  -2.2±3.7  2.42±3.7  0.04±4.8   0.10±3.7
64     0.380   0.417±28*   0.381±4.3   -1.9±3.7  2.71±3.7  0.258±3.9  0.399±3.7
256    1.55    1.71±22     1.58±5.6    -0.7±3.6  3.89±3.7  1.25±3.7   1.59±3.7
1024   6.23    6.28±21     6.22±21*    3.96±3.7  8.60±3.7  5.32±3.7   6.36±3.7
2048   12.4    15.1±19     10.6±37*    10.2±3.7  14.9±3.7  10.7±3.7   12.7±3.7
4096   24.9    24.2±21     9.29±38*    22.6±3.7  27.2±3.7  21.4±3.7   25.2±3.7
8192   47.8    52.5±20     14.7±118*   46.9±3.6  51.5±3.6  42.5±3.6   49.8±3.6
16384  95.3    96.1±20     10.6±46*    93.6±3.5  98.3±3.5  83.2±3.6   97.1±3.5
"""
TABLE_2 = """
1e1  -  N/A           5.02e-9±3.9  -2.27e-5  2.27e-5  1.90e-9  6.05e-9
1e2  -  N/A           6.03e-8±4.1  -2.26e-5  2.28e-5  4.51e-8  6.05e-8
1e3  -  N/A           5.98e-7±4.2  -2.21e-5  2.33e-5  5.53e-7  6.05e-7
1e4  -  N/A           5.94e-6±4.7  -1.66e-5  2.87e-5  5.85e-6  6.05e-6
1e5  -  4.27e-5±257*  4.88e-5±12*  3.78e-5   8.32e-5  5.95e-5  6.05e-5
1e6  -  4.04e-4±257*  6.86e-5±16*  5.82e-4   6.28e-4  5.96e-4  6.05e-4
1e7  -  7.97e-3±181*  8.65e-5±36*  6.01e-3   6.01e-3  5.94e-3  6.03e-3
1e8  -  7.41e-2±175*  8.52e-5±35*  5.87e-2   5.87e-2  5.78e-2  5.87e-2
"""


class Printed:
    """One table of the paper, as arrays with a row for each of its columns."""

    def __init__(self, text, unit):
        columns = np.array([line.split() for line in text.strip().splitlines()]).T
        self.times, self.save, self.cells = (
            columns[0].astype(float),
            columns[1],
            columns[2:],
        )
        self.unit, self.starred = unit, np.strings.endswith(self.cells, "*")
        self.digits, _, self.percent = np.strings.partition(
            np.strings.rstrip(self.cells, "*"), "±"
        )
        self.values = np.where(self.digits == "N/A", "nan", self.digits).astype(float)
        # Table 2 gives the errors of its bounds in a note, as at most 3.8%.
        self.errors = (
            np.where(self.percent == "", "3.8", self.percent).astype(float) / 100
        )


paper_1, paper_2 = Printed(TABLE_1, 1e-3), Printed(TABLE_2, 1)

# %% [markdown]
# ## The experiment
#
# Plain simulation, and [biasing with forcing](short_horizons.ipynb), each need a fresh run for every
# horizon. One run of biased cycles gives [all four bounds](bounds.ipynb) at every horizon. Their
# intervals come from the *delta method*, which treats each bound as a linear function of the
# estimated cycle measures.


# %%
def four_bounds(cycle, times):
    return np.array([*brown_bounds(cycle, times), *theorem5_bounds(cycle, times)])


def experiment(model, times):
    effort = {"events": events, "rng": rng}
    cycles = simulate_measures(model, theta=theta, **effort)
    return {
        "exact": solve_exact(model, times),
        "plain": [simulate_naive(model, t, **effort) for t in times],
        "biased": [simulate_biased(model, t, theta=theta, **effort) for t in times],
        "bounds": cycles.estimate(lambda cycle: four_bounds(cycle, times)),
        "mttf": cycles.mttf,
    }


computer = example_model("computing_system")
rare_computer = example_model("computing_system_rare")
ours_1 = experiment(computer, paper_1.times)
ours_2 = experiment(rare_computer, paper_2.times)


# %% tags=["hide-input"]
def figures(value, paper):
    """Three significant figures, in the style of the paper's table."""
    if paper.unit == 1:
        return f"{value:.2e}".replace("e-0", "e-")
    return f"{value / paper.unit:#.3g}".rstrip(".")


def horizon_cells(paper):
    return [
        f"1e{np.log10(t):.0f}" if paper.unit == 1 else f"{t:,.0f}" for t in paper.times
    ]


def our_cell(value, error, unstable, paper):
    if value == 0:
        return "none"
    percent = f"{100 * error:.1f}" if error < 0.1 else f"{100 * error:.0f}"
    return f"{figures(value, paper)} ±{percent}%" + "*" * bool(unstable)


def their_cells(paper, column):
    cells = paper.cells[column]
    return [
        c.replace("±", " ±").rstrip("*") + "%" * ("±" in c) + "*" * ("*" in c)
        for c in cells
    ]


def show_estimates(paper, ours, caption):
    table = {"$t$": horizon_cells(paper)}
    table["exact"] = [figures(u, paper) for u in ours["exact"].unreliability]
    for column, method in enumerate(("plain", "biased")):
        table[f"{method}, paper"] = their_cells(paper, column)
        table[f"{method}, ours"] = [
            our_cell(e.value, z * e.standard_error / (e.value or 1), e.unstable, paper)
            for e in ours[method]
        ]
    show_table(table, caption=caption)


def show_bounds(paper, ours, first, caption):
    table, found = {"$t$": horizon_cells(paper)}, ours["bounds"]
    exact = four_bounds(ours["exact"].measures, paper.times)
    for row, side in enumerate(("lower", "upper"), start=first):
        cells = zip(
            found.value[row],
            found.relative_error[row],
            found.unstable[row],
            strict=True,
        )
        table[f"{side}, paper"] = their_cells(paper, 2 + row)
        table[f"{side}, ours"] = [our_cell(*cell, paper) for cell in cells]
        table[f"{side}, exact"] = [figures(value, paper) for value in exact[row]]
    show_table(table, caption=caption)


def show_picture(paper, ours, caption):
    t, U = paper.times, ours["exact"].unreliability
    printed = paper.values * paper.unit / U
    fig, (left, right) = subplots(1, 2, height=4.1, sharey=True)
    for column, (method, colour) in enumerate((("plain", "C2"), ("biased", "C3"))):
        value, low, high = (
            np.array([(e.value or np.nan, e.low, e.high) for e in ours[method]]).T / U
        )
        x = t * (t[-1] / t[0]) ** (0.036 * column - 0.027)
        style = {
            "color": colour,
            "marker": "os"[column],
            "linestyle": "",
            "linewidth": 0.8,
        }
        left.errorbar(x, value, (value - low, high - value), label=method, **style)
        x, error = x * (t[-1] / t[0]) ** 0.018, printed[column] * paper.errors[column]
        left.errorbar(x, printed[column], error, markerfacecolor="w", **style)
    exact = four_bounds(ours["exact"].measures, t) / U
    found = ours["bounds"]
    for first, name, colour in ((0, "Brown", "C1"), (2, "Theorem 5", "C0")):
        right.fill_between(
            t, *exact[first : first + 2], color=colour, alpha=0.25, label=name
        )
        for row in (first, first + 1):
            error = z * found.standard_error[row] / U
            right.errorbar(
                t / 1.12, found.value[row] / U, error, fmt=colour + "o", linewidth=0.8
            )
            right.plot(t * 1.12, printed[2 + row], colour + "o", markerfacecolor="w")
    for ax, title in ((left, "estimates"), (right, "bounds")):
        ax.axhline(1, color="k", linewidth=1)
        ax.set(
            title=title, xscale="log", xlabel="horizon $t$ (hours)", ylim=(-0.05, 2.2)
        )
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    left.set_ylabel("value / exact $U(t)$")
    show_figure(
        fig,
        caption=f"{caption} Filled marks are ours and hollow ones the paper's; bars are 99% intervals, "
        "and the bands are the exact bounds.",
        alt="""Two panels of values divided by the exact unreliability. Biased estimates sit at 1 for
        short horizons and then collapse; two bands of bounds narrow around 1 for long ones.""",
    )


def agreement(paper, ours, model):
    """Checks of the paper's simulated cells, and of ours, against the exact values."""
    t, U = paper.times, ours["exact"].unreliability
    exact = np.vstack([U, U, four_bounds(ours["exact"].measures, t)])
    steady = ~paper.starred & ~np.isnan(paper.values)
    short, found = ~paper.starred[1], ours["bounds"]
    moments = BiasedMoments(model, theta=theta)
    variance = moments.forced_second_moment(t[short]) - U[short] ** 2
    value, runs = np.array([(e.value, e.runs) for e in ours["biased"]])[short].T
    expected = np.sum([e.runs for e in ours["plain"]] * U)
    return [
        check.as_printed(
            "Every printed estimate and bound without an asterisk agrees with its exact value",
            exact[steady] / paper.unit,
            paper.digits[steady].tolist(),
            standard_error=np.abs(paper.values * paper.errors / z)[steady],
        ),
        check.within_error(
            "Our plain runs see as many failures in all as they should",
            sum(e.failures for e in ours["plain"]),
            expected,
            np.sqrt(expected),
            allowance=3,
            because="the skew of a small count",
        ),
        check.within_error(
            "Our biased estimates agree, where the paper's are steady (simulated over exact)",
            value / U[short],
            1,
            np.sqrt(variance / runs) / U[short],
        ),
        check.within_error(
            "So do our bounds (simulated over exact)",
            found.value / exact[2:],
            1,
            found.standard_error / np.abs(exact[2:]),
        ),
        check.close(
            "Our simulator flags the three longest biased runs, as the paper does (number flagged)",
            sum(e.unstable for e in ours["biased"][-3:]),
            3,
            because="a count",
        ).only_if(paper_effort),
    ]


# %% [markdown]
# ## Table 1: the computing system
#
# Each ± is the half-width of a 99% interval, as a share of the estimate. An asterisk marks a result
# as unstable: in the paper by the authors' judgement, and in ours by the simulator's own tests.
# Times are in hours.

# %% tags=["hide-input"]
show_picture(paper_1, ours_1, "All of Table 1 in one picture.")
show_estimates(
    paper_1,
    ours_1,
    "$U(t)$ in thousandths. The errors match the paper's, and so does the collapse of biasing.",
)
show_bounds(
    paper_1,
    ours_1,
    0,
    "Brown's bounds, in thousandths. Up to 256 hours the lower one is negative.",
)
show_bounds(
    paper_1,
    ours_1,
    2,
    """The bounds of Theorem 5, in thousandths. At the shortest horizons our lower bound has the smaller
    error. We average over holding times where a simulator could draw them, which may be why.""",
)

# %% [markdown]
# The paper's remaining column is a numerical approximation by the SAVE package, given with no error
# bound. We can now supply the error.

# %% tags=["hide-input"]
exact_1 = ours_1["exact"].unreliability / paper_1.unit
off = np.isin(paper_1.times, [4096, 8192])
show_table(
    {
        "$t$": paper_1.times.astype(int),
        "SAVE": paper_1.save,
        "exact": exact_1,
        "difference": paper_1.save.astype(float) / exact_1 - 1,
    },
    formats={"exact": "#.6g", "difference": "+.2%"},
    caption="$U(t)$ in thousandths. All but two entries are right to one unit of their last digit.",
)

# %% [markdown]
# ## How often is 99% right?
#
# One table is one draw. To judge the methods we repeat their experiments, and count how often the
# interval holds the exact value. For the bounds we ask that of the upper bound of Theorem 5. We also
# ask whether $U(t)$ lies between the outer ends of the two bounds' intervals.


# %%
def repeat(method, *horizon, **options):
    options |= {"events": events, "rng": rng}
    return [method(computer, *horizon, **options) for _ in range(repeats)]


trials = {("plain", t): repeat(simulate_naive, t) for t in (4, 4096)}
for t in (64, 1024, 4096):
    trials["biased", t] = repeat(simulate_biased, t, theta=theta)
cycle_runs = repeat(simulate_measures, theta=theta)

# %% tags=["hide-input"]
truth = dict(zip(paper_1.times, ours_1["exact"].unreliability, strict=True))
bound_trials = [
    run.estimate(lambda c: four_bounds(c, paper_1.times)) for run in cycle_runs
]
column = np.flatnonzero(paper_1.times == 4096)[0]
upper = four_bounds(ours_1["exact"].measures, paper_1.times)[3, column]
right = {key: [e.covers(truth[key[1]]) for e in runs] for key, runs in trials.items()}
right["upper bound", 4096] = [e.covers(upper)[3, column] for e in bound_trials]
right["between the bounds", 4096] = [
    e.low[2, column] <= truth[4096] <= e.high[3, column] for e in bound_trials
]
flagged = [np.mean([e.unstable for e in runs]) for runs in trials.values()]
flagged += 2 * [np.mean([run.unstable for run in cycle_runs])]
counts = {key: int(np.sum(hits)) for key, hits in right.items()}
ranges = [
    stats.binomtest(count, repeats).proportion_ci(0.99) for count in counts.values()
]
show_table(
    {
        "Method": [method for method, _ in counts],
        "$t$": [t for _, t in counts],
        "right": np.array(list(counts.values())) / repeats,
        "99% range of that": [f"{low:.0%} to {high:.0%}" for low, high in ranges],
        "flagged": flagged,
    },
    formats={"right": ".0%", "flagged": ".0%"},
    caption=f"""How often the interval is right, in {repeats} repeats. For plain simulation we use
    Clopper and Pearson's interval, which is safe even with a handful of failures.""",
)
fewest = stats.binom.ppf(1e-6, repeats, 0.99)
chance = "a true 99% falls below this once in a million"
misled = [not (e.covers(truth[4096]) or e.unstable) for e in trials["biased", 4096]]
claim.new(
    "new/interval-coverage",
    "How often the intervals of Table 1 hold the truth",
    check.at_least(
        "Plain runs, short biased runs and the bounds are right as often as they claim (repeats)",
        [
            count
            for key, count in counts.items()
            if key not in (("biased", 1024), ("biased", 4096))
        ],
        fewest,
        because=chance,
    ).only_if(paper_effort),
    check.at_most(
        "Biased runs to 4,096 hours are not",
        counts["biased", 4096],
        fewest - 1,
        because=chance,
    ).only_if(paper_effort),
    check.at_least(
        "But each of those is either right or flagged",
        repeats - sum(misled),
        fewest,
        because=chance,
    ).only_if(paper_effort),
)

# %% [markdown]
# The repeats also show how much a reported error varies from run to run. With that we can test the
# printed errors as well as the printed values.

# %% tags=["hide-input"]
reported = 100 * np.array([e.relative_error for e in bound_trials])
reported_biased = [100 * e.relative_error for e in trials["biased", 64]]
alike = np.ones((4, len(paper_1.times)), dtype=bool)
alike[2, :3] = False  # where the noise of the holding times counts
claim.corrected(
    "nakayama/table-1",
    printed="Table 1's numerical column gives 0.0249 at 4,096 hours and 0.0478 at 8,192.",
    mended=f"""The exact values are {exact_1[off][0] / 1e3:.4f} and {exact_1[off][1] / 1e3:.4f}. The
    paper does call this column an approximation.""",
    stands="The other seven entries, every simulated column, and all that is concluded from them.",
    fails=[
        check.as_printed(
            f"The numerical value at {t:,.0f} hours, in thousandths",
            value,
            str(text),
            truncated=True,
        )
        for t, value, text in zip(
            paper_1.times[off], exact_1[off], paper_1.save[off], strict=True
        )
    ],
    holds=[
        check.as_printed(
            "The other numerical values",
            exact_1[~off],
            paper_1.save[~off].tolist(),
            truncated=True,
        ),
        *agreement(paper_1, ours_1, computer),
        check.as_printed(
            "The printed errors of the bounds, in per cent, but for the new lower one up to 64 hours",
            reported.mean(axis=0)[alike],
            paper_1.percent[2:][alike].tolist(),
            standard_error=reported.std(axis=0, ddof=1)[alike],
        ).only_if(paper_effort and repeats >= 30),
        check.as_printed(
            "The printed error of biasing at 64 hours, in per cent",
            np.mean(reported_biased),
            str(paper_1.percent[1, 2]),
            standard_error=np.std(reported_biased, ddof=1),
        ).only_if(paper_effort and repeats >= 30),
    ],
    slip=True,
)

# %% [markdown]
# ## Table 2: a hundred times rarer
#
# The paper then divides every failure rate and the chance of propagation by 100, and repairs units
# in order of failure. The state must now record the order of the queue, and the paper has no
# numerical column. Our solver keeps the likeliest states, and bounds the effect of the rest.

# %% tags=["remove-input"]
cut = ours_2["exact"]
say(f"""
    With {cut.states:,} states, its lower and upper values for $U(t)$ agree to
    {int(-np.log10(np.max(cut.high / cut.low - 1)))} significant figures at every horizon.
""")

# %% tags=["hide-input"]
show_picture(
    paper_2, ours_2, "All of Table 2. Plain runs that saw no failure are left out."
)
show_estimates(
    paper_2,
    ours_2,
    """$U(t)$ for the rarer system. Plain simulation sees a few failures at best; "N/A" and "none" mean
    that it saw none. Biasing is as good as before, up to about one cycle.""",
)
show_bounds(
    paper_2,
    ours_2,
    0,
    "Brown's bounds. The paper gives their errors as 3.7% to 3.8%; ours run a shade higher.",
)
show_bounds(
    paper_2,
    ours_2,
    2,
    "The bounds of Theorem 5. Their errors have hardly grown with the rarity.",
)

# %% tags=["hide-input"]
lower, upper = brown_bounds(cut.measures, paper_2.times)
printed_width, width = paper_2.values[3] - paper_2.values[2], upper - lower
last_digit = 10.0 ** (np.floor(np.log10(paper_2.values[3])) - 2)
odd = paper_2.times == 1e7


def same_width(description, rows):
    return check.within_error(
        description,
        printed_width[rows],
        width[rows],
        width[rows] * 0.038 / z,
        allowance=last_digit[rows],
        because="the printed digits",
    )


claim.corrected(
    "nakayama/table-2",
    printed="At $t = 10^7$, Table 2 gives both of Brown's bounds as 0.00601.",
    mended=f"""They lie {width[0]:.6f} apart at every horizon, so with that lower bound the upper one
    should be about {paper_2.values[2][odd][0] + width[0]:.5f}.""",
    stands="Every other cell, and all that is concluded from the table.",
    fails=[
        same_width("The printed distance between Brown's bounds at $t = 10^7$", odd)
    ],
    holds=[
        same_width("The printed distance at the other horizons", ~odd),
        *agreement(paper_2, ours_2, rare_computer),
    ],
    slip=True,
)

# %% [markdown]
# ## Section 4: the mean times
#
# The text gives the mean length of a cycle, $E(T_1)$, and the mean time to failure, $E(T_F)$, for
# both systems. We count a cycle up to its first system failure, if it has one; the repairs after
# that would add well under a minute to the mean.

# %% tags=["hide-input"]
measures = [ours["exact"].measures for ours in (ours_1, ours_2)]
lengths = [1 / m.q + m.mean_w for m in measures]
show_table(
    {
        "System": ["Table 1", "Table 2"],
        "$E(T_1)$, paper": ["125", "12,500"],
        "$E(T_1)$, exact": lengths,
        "$E(T_F)$, paper": ["152,240", "1.644e9"],
        "$E(T_F)$, exact": [m.mttf for m in measures],
    },
    formats={"$E(T_1)$, exact": ",.1f"},
    caption="Mean times in hours. The paper's are marked as approximate.",
)
# Brown's bounds are centred on the exponential law with the simulated mean, which gives it away.
implied = -paper_1.times[-1] / np.log1p(-paper_1.values[2:4, -1].mean() * paper_1.unit)
say(f"""
    The paper's cycle lengths are the mean waits $1/q$. Its first mean time to failure is
    {1 - 152_240 / measures[0].mttf:.0%} too low. Table 1 itself shows this, since Brown's bounds are
    centred on $1 - e^{{-t/E(T_F)}}$: the last row implies a mean of about {round(implied, -2):,.0f} hours.
    So the printed figure may be a slip in one digit.
""")
claim.corrected(
    "nakayama/mean-times",
    printed="The computing system's mean time to failure is given as about 152,240 hours.",
    mended=f"It is {measures[0].mttf:,.0f} hours, which Table 1's own bounds bear out.",
    stands="Both cycle lengths, the second system's mean time to failure, and both tables.",
    fails=[
        check.close(
            "The exact mean time to failure is the printed one",
            measures[0].mttf,
            152_240,
            rtol=0.037,
            because="the paper's own 99% error for such estimates",
        ),
        check.close(
            "The mean implied by the last row of Table 1 is the printed one",
            implied,
            152_240,
            rtol=0.1 / 96,
            because="the digits of that row",
        ),
    ],
    holds=[
        check.within_error(
            "The mean implied by Table 1 agrees with the exact one",
            implied,
            measures[0].mttf,
            implied * 0.037 / z,
        ),
        check.within_error(
            "So do our simulations, for both systems (simulated over exact)",
            [ours["mttf"].value / ours["exact"].mttf for ours in (ours_1, ours_2)],
            1,
            [
                ours["mttf"].standard_error / ours["exact"].mttf
                for ours in (ours_1, ours_2)
            ],
        ),
        check.as_printed(
            "The second system's mean time to failure",
            measures[1].mttf,
            "16.44e8",
            standard_error=16.44e8 * 0.038 / z,
        ),
        check.as_printed(
            "The mean waits $1/q$", [1 / m.q for m in measures], ["125", "12,500"]
        ),
    ],
    slip=True,
)

# %% [markdown]
# ## What to take away
#
# - The paper's experiments reproduce: the values, the errors, and the horizon at which biasing gives
#   way. Four printed numbers are off, and none bears on a conclusion.
# - Making the system a hundred times rarer ruins plain simulation, and costs the other methods next to nothing.
# - A biased run over many cycles gives an interval that is usually wrong. Heed the asterisk.
# - Between them the methods cover every horizon, to about 4% plus the gap between the bounds.
#
# **Try it.** Set `theta = 0.2`. Biasing then lasts to longer horizons, and the bounds get noisier.
