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
# # Your system
#
# How likely is your system to fail during its mission? Which parts are to blame? And if you can
# afford one more spare or one more repairer, which should it be? This report answers those three
# questions from a model file.

# %% [markdown] tags=["book-only"]
# The page is a template. It runs here on a small synthetic model of a cooling plant, and one command
# runs it on yours and writes the report as a single HTML file:
#
# ```text
# rarefail unreliability my_system.toml --time 8760 --report report.html
# ```
#
# [The model file](../../book/reference/model_file.md) lists the parts with their rates of failure
# and repair, says who repairs them, and says when the system is up. A small model is solved exactly.
# Any other is simulated by [one run of cycles](../markov/every_horizon.ipynb).

# %% tags=["parameters", "book-only"]
model_file = ""  # the path of your model; left empty, the synthetic cooling plant
mission = 8760.0  # the horizon that matters most, in the model's unit of time
events = 400_000  # in each simulation
most_types = 8  # how many types to examine, those that most often fail last
seed = 1

# %% tags=["hide-input"]
import warnings
from dataclasses import replace

import numpy as np

from rarefail.compendium import (
    check,
    claim,
    plain,
    say,
    show_figure,
    show_table,
    subplots,
)
from rarefail.compendium.markup import number
from rarefail.markov import (
    ModelError,
    example_model,
    load_model,
    simulate_cycles,
    unreliability,
)

if not mission > 0:
    raise ValueError(f"the mission must be a time above 0, not {mission!r}")
# A name in a script that the figures' font lacks is drawn as boxes; the tables have it whole.
warnings.filterwarnings("ignore", "Glyph .* missing")
effort = {"events": events, "rng": np.random.default_rng(seed)}

# %%
model = load_model(model_file) if model_file else example_model("cooling_plant")
times = mission * 10.0 ** (np.arange(-16, 5) / 4)
result = unreliability(model, times, **effort)

# %% [markdown]
# ## The model

# %% tags=["hide-input"]
synthetic = model == example_model("cooling_plant")
label = "Synthetic model. " * synthetic
unit = " ".join(model.time_unit.split()) or "time unit"
unit += "s" * (unit in ("second", "minute", "hour", "day", "week", "year", "time unit"))
exact, at_mission = result.method == "exact", 16


def mean_repair(part):
    return sum(
        mode.probability
        * (mode.repair_time.mean if mode.repair_time else 1 / mode.repair_rate)
        for mode in part.failure_modes
    )


def crew_of(index):
    if not model.crews:
        return "at once"
    crew = model.crews[model.crew_indices[index]]
    return f"{crew.name} ({crew.size}, {crew.discipline})"


condition = "every type has the units that it needs"
condition = f"**{plain(model.up)}**" if model.up else condition
clock = f"Times are in {plain(unit)}." if model.time_unit.strip() else ""
say(f"""
    {"**This model is synthetic.** " * synthetic}We read **{plain(model.name or "a model")}**, with
    {sum(part.count for part in model.components):,} units. It starts with every unit working, and is
    up while {condition}. {clock}
""")
show_table(
    {
        "Type": model.names,
        "Units": [part.count for part in model.components],
        "Mean life in use": [1 / part.failure_rate for part in model.components],
        "Mean repair": [mean_repair(part) for part in model.components],
        "Repaired by": [crew_of(index) for index in range(len(model.names))],
    },
    caption=f"{label}Check these against what you meant: a wrong unit of time is the usual slip.",
)

# %% [markdown]
# ## The risk
#
# The *unreliability* $U(t)$ is the chance that the system has gone down at least once by time $t$.

# %% tags=["hide-input"]
risk = result.unreliability[at_mission]
low, high = result.low[at_mission], result.high[at_mission]
how = "The model was solved exactly."
if not exact:
    how = f"""It was simulated by the method `{result.method}`; with 99% confidence the chance lies
    between {number(low)} and {number(high)}."""
odds = f", or one in {number(1 / risk, 3)}" if 0 < risk < 0.1 else ""
life = ""
if result.mttf is not None and np.isfinite(result.mttf):
    life = f"The mean time to failure is {number(result.mttf)} {plain(unit)}"
    life += (
        "." if exact else f" ({number(result.mttf_low)} to {number(result.mttf_high)})."
    )
say(f"""
    The chance of a failure within {number(mission)} {plain(unit)} is **{number(risk)}**{odds}.
    {how} {life}
""")
for warning in result.warnings:
    say(f"**Warning:** {plain(warning)}.")

fig, ax = subplots()
seen = np.where(result.unreliability > 0, result.unreliability, np.nan)
ax.fill_between(times, result.low, result.high, alpha=0.25, linewidth=0)
ax.loglog(times, seen, label="$U(t)$")
if life:
    shortcut = -np.expm1(-times / result.mttf)
    ax.loglog(times, shortcut, "k--", linewidth=1, label=r"$1 - e^{-t/\mathrm{MTTF}}$")
ax.axvline(mission, color="C1", linewidth=1, label="the mission")
ax.set_xlabel(f"horizon t ({unit[:40]})", parse_math=False)
ax.set_ylabel("chance of failure by then")
ax.legend()
show_figure(
    fig,
    caption=f"""{label}The usual short cut, an exponential law with the system's mean life, is good
    only at horizons far longer than a repair. Before that it overstates the risk of a redundant
    system, which starts whole.{"" if exact else " The band is the 99% interval."}""",
    alt="The unreliability rises with the horizon on logarithmic axes. A line marks the mission.",
)

# %% [markdown]
# ## What causes the failures
#
# Blame can be given in two ways. The *last blow* is the type whose failure finally brings the system
# down. But a part can do its harm by failing first and staying down. So we also ask how much of the
# risk would go if a type failed half as often.


# %%
def risk_left(**changes):
    """A changed model's risk, as a share of today's, with its 99% margin."""
    method = "auto" if exact else result.method
    new = unreliability(replace(model, **changes), mission, method=method, **effort)
    share = new.unreliability[0] / risk
    margins = (new.high[0] - new.low[0]) / 2, share * (high - low) / 2
    return share, np.hypot(*margins) / risk


def with_changed(part, **changes):
    return [replace(p, **changes) if p is part else p for p in model.components]


# %% tags=["hide-input"]
try:
    simulated = simulate_cycles(model, times, **effort) if exact else result
except ValueError:  # a system that has no cycles
    simulated = result
blows = simulated.causes
examined = sorted(
    model.components, key=lambda part: -blows[part.name].value if blows else 0
)[:most_types]
comparable = risk > 0 and not result.unstable[at_mission]


def bars(ax, names, shares, margins, title, colour="C0"):
    places = np.arange(len(names))
    ax.barh(places, 100 * np.array(shares), xerr=100 * np.array(margins), color=colour)
    ax.set_yticks(
        places, [" ".join(name.split())[:30] for name in names], parse_math=False
    )
    ax.set(xlabel=title, ylim=(len(names) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)


if comparable:
    halved = np.array(
        [
            risk_left(
                components=with_changed(
                    part,
                    failure_rate=part.failure_rate / 2,
                    dormant_rate=part.spare_rate / 2,
                )
            )
            for part in examined
        ]
    )
    names = [part.name for part in examined]
    fig, panels = subplots(
        1, 1 + bool(blows), height=1.1 + 0.35 * len(names), sharey=True, squeeze=False
    )
    if blows:
        shares = [blows[name].value for name in names]
        margins = [(blows[name].high - blows[name].low) / 2 for name in names]
        bars(panels[0, 0], names, shares, margins, "share of last blows (%)")
    title = "risk removed by halving its failures (%)"
    bars(panels[0, -1], names, 1 - halved[:, 0], halved[:, 1], title, "C2")
    show_figure(
        fig,
        caption=f"""{label}Last blows are counted over the system's whole life, and the risk over the
        mission. The risks removed can add up to more than 100%, since one failure of the system takes
        several of its parts. Black lines are 99% intervals.""",
        alt="Bars for each type of component: its share of the last blows, and its effect on the risk.",
    )
    say(f"""
        Of the {len(names)} types examined, better units of
        **{plain(names[np.argmin(halved[:, 0].round(6))])}** would help most.
    """)
else:
    say("The risk is known too poorly to apportion. Simulate more `events`.")

# %% [markdown]
# ## What one more spare or repairer buys
#
# We add one unit to each type in turn, as a spare, and then one repairer to each crew. The condition
# for being up stays as it is.

# %%
options = {}
for part in examined:
    more = with_changed(part, count=part.count + 1, needs=part.in_use)
    options[f"spare: {part.name}"] = {"components": more}
for crew in model.crews[:most_types]:
    larger = [replace(c, size=c.size + (c is crew)) for c in model.crews]
    options[f"repairer: {crew.name}"] = {"crews": larger}

# %% tags=["hide-input"]
left = {}
for name, changes in options.items() if comparable else ():
    try:
        left[name] = risk_left(**changes)
    except ModelError as error:
        say(f"**{plain(name)}** is left out, because then {plain(error)}.")
if left:
    ranked = sorted(left, key=lambda name: round(left[name][0], 6))
    shares, margins = np.array([left[name] for name in ranked]).T
    show_table(
        {
            "One more": ranked,
            "Risk over the mission": risk * shares,
            "Change": [
                f"{share - 1:+.1%}" + f" ±{margin:.1%}" * bool(margin >= 5e-4)
                for share, margin in zip(shares, margins, strict=True)
            ],
        },
        caption=f"""{label}The best buy comes first. A spare can even raise the risk: it fails too, and
        may hold up a repairer or take other units with it.""",
    )
else:
    say("There is nothing to compare.")

# %% tags=["remove-input", "book-only"]
if synthetic and {"spare: diesel", "repairer: electrical"} <= set(left):
    say(f"""
        In the plant, most failures come when the mains go while both diesels are down. The mains
        strike the last blow, but the slow repair of the diesels sets the scene. A third diesel removes
        {1 - left["spare: diesel"][0]:.0%} of the risk. A second electrician, who lets two diesels be
        mended at once, removes {1 - left["repairer: electrical"][0]:.0%}.
    """)

# %% [markdown] tags=["book-only"]
# ## Can the report be trusted?
#
# The exact solver and the simulator are separate programs, which share only the model. For a model
# that both can handle, each checks the other.

# %% tags=["hide-input", "book-only"]
both = exact and simulated is not result and not model_file
if both:
    curve = simulated.unreliability
    best = replace(model, **options[ranked[0]])
    second_opinion = simulate_cycles(best, mission, **effort).unreliability
    claim.new(
        "new/your-system",
        "A report on any repairable system",
        check.within_error(
            "Simulation gives the exact curve of the plant (their ratio)",
            curve.value / result.unreliability,
            1,
            curve.standard_error / result.unreliability,
        ),
        check.within_error(
            "It gives the risk after the best buy too (their ratio)",
            second_opinion.value / (risk * shares[0]),
            1,
            second_opinion.standard_error / (risk * shares[0]),
        ),
    )

# %% [markdown]
# ## What the model leaves out
#
# These figures are only as good as the model. Its units do not age, its spares always start, and its
# failures are independent but for the propagation that it names. With deep redundancy, a small common
# cause that is left out can outweigh all that is in.

# %% [markdown] tags=["book-only"]
# ## What to take away
#
# - Read the risk from the curve, not from the mean time to failure, unless the mission is much longer
#   than a repair.
# - The part that fails last is not always the part worth improving.
# - Where slow repairs block a queue, one more repairer cuts the risk with no new hardware.
#
# **Try it.** Set `mission = 2`. Hardly any repair ends in that time, so the repairers buy far less.
