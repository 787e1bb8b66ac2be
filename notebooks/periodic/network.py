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
# # A network of 660 cells
#
# An operator runs 660 mobile-phone cells for some 22,000 users. It has two months of trouble tickets
# and hourly traffic counts. How much traffic do its outages cost?
#
# Both papers answer this for a real network, whose data is confidential. So we do two things. We redo
# their arithmetic from the numbers that they print. And we build a **synthetic** network with those
# numbers, and treat its tickets as the operator would. Every figure here is a stand-in: it shows how
# the method works, and is no evidence about the real network.

# %% tags=["parameters"]
seed = 1
cells = 660
tickets_per_hour = 12.6  # over the whole network
repair_minutes = 128  # on average: 2 hours 8 minutes
mean_traffic = 1.55  # GB per hour and cell
mean_users = 33.07  # connected to a cell
weeks = 9  # of observation

# %% tags=["hide-input"]
import numpy as np
from scipy import special, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import OutageModel, Utility

rng = np.random.default_rng(seed)
window, mean_repair = 168 * weeks, repair_minutes / 60
book_network = (cells, tickets_per_hour, repair_minutes) == (660, 12.6, 128)

# %% [markdown]
# ## Equation 35 and conference equation 16: the arithmetic
#
# The [loss formula](loss_formula.ipynb) needs a mean up time, a mean repair time and a mean demand.
# The papers count 12.6 failures an hour, which is 0.019 for each cell, and a mean repair of 2.13
# hours. That gives the unavailability $\Delta$. The network loses $660\,\Delta\,\bar U$, where $\bar U$
# is one cell's mean demand: 1.55 GB an hour in the journal paper, and 3.1 GB an hour or
# 33.07 users in the conference paper.


# %%
def network_loss(demand, rate=0.019, repair=2.13):
    one_cell = OutageModel(stats.expon(scale=1 / rate), repair, Utility([demand], 168))
    return 660 * one_cell.loss


percent = 100 * network_loss(1) / 660
journal, conference, users = network_loss(1.55), network_loss(3.1), network_loss(33.07)
users_unrounded = network_loss(33.07, rate=12.6 / 660, repair=2 + 8 / 60)

# %% tags=["hide-input"]
show_table(
    {
        "what is lost": [
            "share of traffic (%)",
            "GB per hour, journal",
            "GB per hour, conference",
            "users, conference",
        ],
        "printed": ["3.8", "39", "80", "854"],
        "from 0.019 and 2.13": [percent, journal, conference, users],
        "unrounded": users_unrounded / 33.07 * np.array([100 / 660, 1.55, 3.1, 33.07]),
    },
    formats=dict.fromkeys(["from 0.019 and 2.13", "unrounded"], ".2f"),
    caption="""The printed 3.8% and 39 have been cut short and not rounded. The count of users comes from
    the unrounded inputs, 12.6/660 and 2 hours 8 minutes.""",
)

# %% tags=["hide-input"]
share_rounded = check.as_printed(
    "The share of traffic lost rounds to the printed percentage", percent, "3.8"
)
share_cut = check.as_printed(
    "Cut short, it is the printed percentage", percent, "3.8", truncated=True
)
claim.corrected(
    "maatouk/equation-35",
    printed="The network loses about 39 GB an hour, or 3.8% of its traffic.",
    mended=f"The printed inputs give {journal:.2f} GB an hour and {percent:.2f}%, which round to {journal:.0f} and {percent:.1f}%.",
    stands="The formula and its inputs. The printed figures are the right ones, cut short.",
    slip=True,
    fails=[
        check.as_printed("The loss rounds to the printed GB per hour", journal, "39"),
        share_rounded,
    ],
    holds=[
        check.as_printed(
            "Each cell has its share of 12.6 failures an hour", 12.6 / 660, "0.019"
        ),
        check.as_printed(
            "Cut short, the loss is the printed GB per hour",
            journal,
            "39",
            truncated=True,
        ),
        share_cut,
    ],
)
claim.corrected(
    "maatouk-esrel/equation-16",
    printed="The network loses about 80 GB an hour, or 3.8% of its traffic.",
    mended=f"The share is {percent:.2f}%, which rounds to {percent:.1f}%.",
    stands="The equation itself, and its 80 GB an hour.",
    result_holds=True,
    fails=[share_rounded],
    holds=[
        check.as_printed(
            "The loss rounds to the printed GB per hour", conference, "80"
        ),
        share_cut,
    ],
)
claim.holds(
    "maatouk-esrel/users-854",
    check.as_printed(
        "The unrounded inputs give the printed number of users", users_unrounded, "854"
    ),
    note=f"""The rounded inputs of equation 16 give {users:.0f}. The figure is the number of users cut off
    at an average moment, so it needs no "per hour".""",
)

# %% [markdown]
# ## Figure 3 and conference Figure 2: a week of demand
#
# The papers show demand repeating from week to week, with quieter Sundays. Our
# synthetic cell is busy by day and quiet at night, with a counter that is off by about a tenth
# each hour. The shape is our invention; only the means come from the papers.
#
# The operator sees the counters alone. It *folds* them, averaging each hour of the week over all the
# weeks.

# %%
hour = np.arange(168)
clock = 2 * np.pi * (hour % 24) / 24
daily = 1 - 0.55 * np.cos(clock - 1.0) - 0.2 * np.cos(2 * clock - 2.0)
shape = daily * np.repeat([1, 1, 1, 1, 1.03, 0.93, 0.75], 24)

profiles = {"traffic": (shape, mean_traffic), "users": (shape**0.7, mean_users)}
truth = {
    name: mean * values / values.mean() for name, (values, mean) in profiles.items()
}
counters = {
    name: values * rng.gamma(100, 1 / 100, (weeks, 168))
    for name, values in truth.items()
}
folded = {name: Utility(counts.mean(axis=0), 168) for name, counts in counters.items()}

# %% tags=["hide-input"]
fig, panels = subplots(2, 1, sharex=True, height=4.2)
for ax, name, label in zip(
    panels, counters, ("traffic (GB per hour)", "connected users"), strict=True
):
    ax.plot(
        np.tile(hour, weeks),
        counters[name].ravel(),
        ".",
        color="C5",
        markersize=2,
        label="hourly counts",
    )
    ax.plot(hour, folded[name](hour), color="C0", label="folded")
    ax.set(ylabel=label, ylim=(0, None), xlim=(0, 168))
panels[0].set_title("Stand-in: synthetic data", loc="left")
fig.legend(
    *panels[0].get_legend_handles_labels(),
    loc="outside lower center",
    ncols=2,
    markerscale=3,
)
panels[1].set_xticks(
    np.arange(0, 168, 24), ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], ha="left"
)
panels[1].set(xlabel="hour of the week")
show_figure(
    fig,
    caption="""A stand-in for the operator's traffic and users. The weeks lie close to their common
    profile, and Theorem 3 says that the scatter about it does not move the limit.""",
    alt="Two synthetic series with seven daily humps each, the last of them lower.",
)


def recovers_mean(name, expected):
    errors = counters[name] - counters[name].mean(axis=0)
    return check.within_error(
        f"Folding the synthetic counts recovers the mean {name}",
        folded[name].mean,
        expected,
        np.sqrt(np.sum(errors**2) / (weeks - 1) / weeks) / 168,
    )


by_day = counters["traffic"].reshape(weeks, 7, 24).mean(axis=(0, 2))
quiet_sunday = check.at_most(
    "Sunday is the quietest day of the folded week",
    by_day[6],
    by_day[:6].min(),
    because="the gap is many standard errors",
)
claim.stand_in("maatouk/figure-3", recovers_mean("traffic", mean_traffic), quiet_sunday)
claim.stand_in(
    "maatouk-esrel/figure-2", recovers_mean("users", mean_users), quiet_sunday
)

# %% [markdown]
# ## Figure 5 and conference Figure 4: repairs from instant to weeks long
#
# The papers describe repairs that no simple law fits. Some faults clear themselves at once, some are
# mended remotely, and some wait days or weeks for a visit. We mix four lognormal laws to imitate that,
# and scale them to the printed mean. Then we run the network, and keep the tickets that were opened
# in the window.

# %%
# Clears itself, remote, visit, spare part.
shares = np.array([0.45, 0.45, 0.098, 0.002])
means = np.array([0.02, 1, 11, 300])
means = means * mean_repair / (shares @ means)
logs = [stats.Normal(mu=np.log(mean) - 0.7**2 / 2, sigma=0.7) for mean in means]
repair = stats.Mixture([stats.exp(log) for log in logs], weights=shares)

mean_up = cells / tickets_per_hour - mean_repair
demand = Utility(truth["traffic"], 168)
network = OutageModel(stats.expon(scale=mean_up), repair, demand, units=cells)

margin = 5000  # hours, so that the longest repairs are seen whole
cell, start, end = network.sample_outages(window + margin, warm_up=margin, rng=rng)
opened = (start > 0) & (start < window)
durations, gaps = (end - start)[opened], np.diff(np.sort(start[opened]))

# %% tags=["hide-input"]
edges = np.geomspace(1 / 3600, 24 * 120, 60)
fig, ax = subplots()
for weights, label, style in (
    (np.ones_like(durations), "tickets", "-"),
    (durations, "downtime", "--"),
):
    heights = 100 * np.histogram(durations, edges, weights=weights)[0] / weights.sum()
    ax.stairs(heights, edges, label=f"share of {label}", linestyle=style, linewidth=1.7)
ax.set(xscale="log", xlabel="repair time", ylabel="share in each bin (%)")
ax.set_xticks(
    [1 / 3600, 1 / 60, 1, 24, 168, 720],
    ["second", "minute", "hour", "day", "week", "month"],
)
ax.minorticks_off()
ax.set_title("Stand-in: synthetic data", loc="left")
ax.legend()
show_figure(
    fig,
    caption="""A stand-in for the operator's repair times. Most tickets close within an hour or two, but
    most downtime comes from the few that do not.""",
    alt="A histogram of tickets with peaks near a minute and an hour, and one of downtime far to its right.",
)
longest = np.sort(durations)[-(durations.size // 100) :]
say(f"""
    Half of the {durations.size:,} synthetic tickets close within {60 * np.median(durations):.0f}
    minutes, and the longest takes {durations.max() / 24:.0f} days. The longest 1% hold
    {longest.sum() / durations.sum():.0%} of the downtime. The formula needs only their mean, but that
    mean rests on a handful of tickets.
""")
repair_error = np.sqrt(repair.variance() / durations.size)
limits = np.array([1 / 60, 1, 24, 168])
repair_checks = (
    check.within_error(
        "The tickets recover the mean repair time",
        durations.mean(),
        mean_repair,
        repair_error,
    ),
    check.within_error(
        "The shares that outlast a minute, an hour, a day and a week are those of the law",
        (durations[:, None] > limits).mean(axis=0),
        repair.ccdf(limits),
        np.sqrt(repair.cdf(limits) * repair.ccdf(limits) / durations.size),
    ),
)
claim.stand_in("maatouk/figure-5", *repair_checks)
claim.stand_in("maatouk-esrel/figure-4", *repair_checks)

# %% [markdown]
# ## Figure 4 and conference Figure 3: the gaps between tickets
#
# The papers find that the gaps between tickets, over the whole network, are very nearly exponential.
# They conclude that each cell's up times are exponential too.
#
# That step needs care. The merged events of many independent sources look like a Poisson process
# whatever each source does, because neighbouring events nearly always come from different sources.
# To see it, we build a second network whose cells wear out, with Weibull up times.

# %%
wearing = stats.weibull_min(3, scale=mean_up / special.gamma(4 / 3))
worn = OutageModel(wearing, repair, folded["traffic"], units=cells)
worn_cell, worn_start, worn_end = worn.sample_outages(window, warm_up=margin, rng=rng)

worn_gaps = np.diff(np.sort(worn_start[worn_start > 0]))
worn_up_times = (worn_start[1:] - worn_end[:-1])[np.diff(worn_cell) == 0]

# %% tags=["hide-input"]
up_times = (start[1:] - end[:-1])[(np.diff(cell) == 0) & (end[:-1] < window)]
fig, panels = subplots(1, 2)
views = (
    (
        60 * gaps,
        60 * worn_gaps,
        60 / tickets_per_hour,
        "gap between any two tickets (minutes)",
    ),
    (up_times, worn_up_times, mean_up, "up time of one cell (hours)"),
)
for ax, (steady, wear, mean, label) in zip(panels, views, strict=True):
    edges = np.linspace(0, 4 * mean, 25)
    first, second = (
        np.histogram(v, edges)[0] / v.size / edges[1] for v in (steady, wear)
    )
    ax.stairs(first, edges, fill=True, alpha=0.4, label="constant rate")
    ax.stairs(second, edges, color="C1", linewidth=1.7, label="wearing out")
    ax.plot(
        edges,
        stats.expon.pdf(edges, scale=mean),
        "k--",
        linewidth=1,
        label="exponential",
    )
    ax.set(xlabel=label, ylabel="density")
panels[0].set_title("Stand-in: synthetic data", loc="left")
panels[0].legend()
show_figure(
    fig,
    caption="""A stand-in for the operator's gaps between tickets (left). Both networks look exponential
    there. Only the up times of single cells (right) tell them apart.""",
    alt="Left, two histograms on one exponential curve. Right, one follows such a curve and the other is a hump.",
)


def exponential_gaps(description, sample):
    return check.at_most(
        description,
        stats.kstest(sample, stats.expon(scale=1 / tickets_per_hour).cdf).statistic,
        stats.kstwo.isf(1e-6, sample.size),
        slack=1 / cells,
        because="Kolmogorov's bound at one in a million, plus the chance that two neighbours share a cell",
    )


gap_checks = (
    check.within_error(
        "The tickets recover the network's rate per hour",
        durations.size / window,
        tickets_per_hour,
        np.sqrt(tickets_per_hour / window * (mean_up**2 + repair.variance()))
        / (mean_up + mean_repair),
    ),
    exponential_gaps(
        "The gaps are exponential (largest gap between distribution functions)", gaps
    ),
)
claim.stand_in("maatouk/figure-4", *gap_checks)
claim.stand_in("maatouk-esrel/figure-3", *gap_checks)
claim.new(
    "new/pooled-gaps",
    "Exponential gaps over a network do not show that its cells fail at a constant rate",
    exponential_gaps(
        "The gaps of a network of wearing cells pass for exponential", worn_gaps
    ),
    check.at_least(
        "Its cells' own up times do not",
        stats.kstest(worn_up_times, stats.expon(scale=mean_up).cdf).statistic,
        stats.kstwo.isf(1e-6, worn_up_times.size),
        because="Kolmogorov's bound at one in a million",
    ),
    note="The papers' loss is unharmed, since Theorem 4 covers such cells too.",
)

# %% [markdown]
# ## From tickets to the loss
#
# One more step deserves a look. The papers take a cell's rate of tickets, $r$, for its failure rate
# $1/E[X]$. But tickets are counted per hour of the calendar, and a cell that is already down cannot
# fail. In this model a ticket comes once in each cycle of up time $X$ and repair $Y$, so
#
# $$ r = \frac{1}{E[X] + E[Y]} , \qquad \Delta = r\, E[Y] . $$
#
# We compare both recipes with what the synthetic network really lost.

# %%
rate = durations.size / (cells * window)
as_in_papers = durations.mean() / (1 / rate + durations.mean())
by_calendar = rate * durations.mean()

really_lost = demand.integral(start[opened], end[opened]).sum() / window

# %% tags=["hide-input"]
traffic = cells * folded["traffic"].mean
show_table(
    {
        "route": [
            "the papers' recipe",
            "rate times mean repair",
            "lost in these tickets",
            "true long-run value",
        ],
        "share lost": [
            as_in_papers,
            by_calendar,
            really_lost / (cells * mean_traffic),
            network.unavailability,
        ],
        "GB per hour": [
            as_in_papers * traffic,
            by_calendar * traffic,
            really_lost,
            cells * network.loss,
        ],
    },
    formats={"share lost": ".2%", "GB per hour": ".1f"},
    caption="""The synthetic network's loss. The first two rows use only what an operator has: tickets
    and folded counters. The second is the one that matches what those tickets cost.""",
)
recipe = mean_repair / (cells / tickets_per_hour + mean_repair)
say(f"""
    With the network's true inputs, the papers' recipe gives {recipe:.2%} and the calendar one
    {network.unavailability:.2%}. That gap is small beside the sampling error: {weeks} weeks of these
    tickets fix the mean repair time, and so the loss, to within {2.58 * repair_error / mean_repair:.0%}
    (99% interval). We cannot tell whether the real cells could raise a ticket while already down.
    If they could, tickets would overlap, and the calendar recipe would be a little too high.
""")

# %% tags=["hide-input"]
simple = OutageModel(
    stats.expon(scale=mean_up), mean_repair, Utility([1], 168), units=cells
)
shares_down = simple.sample_loss(window, runs=100, warm_up=10 * mean_repair, rng=rng)
residuals = demand.integral(start, end)[opened] - mean_traffic * durations
claim.new(
    "new/ticket-rate",
    "A rate of tickets estimates one over the whole cycle, not one over the up time",
    check.within_error(
        "In 100 simulated networks, the share of time down is the ticket rate times the mean repair",
        shares_down.mean(),
        tickets_per_hour / cells * mean_repair,
        stats.sem(shares_down),
    ),
    check.at_least(
        "That share, less five standard errors, is still above the papers' recipe",
        shares_down.mean() - 5 * stats.sem(shares_down),
        recipe,
        because="the margin is already in the value",
    ).only_if(book_network),
    check.within_error(
        "Rate times mean repair times mean traffic is what the synthetic tickets cost",
        by_calendar * cells * mean_traffic,
        really_lost,
        np.sqrt(np.sum(residuals**2)) / window,
    ),
)

# %% [markdown]
# ## Where the two papers differ
#
# | | Conference (ESREL) | Journal |
# |---|---|---|
# | Proofs | left out | in appendices |
# | Loss from phases | Lemma 3.1 | Lemma 1 |
# | Uniform phase | Theorem 3.1: the limit | Theorem 1: its rate too |
# | Adding a time | Theorem 3.2: uniform stays uniform | Lemma 2: never farther from uniform |
# | Loss formula | Theorem 3.3 | Theorem 2: in probability |
# | Repair times | any law | finite mean and variance |
# | Utility | periodic | bounded too; noise in Theorem 3 |
# | Up times | exponential | any bounded density in Theorem 4 |
# | Partial loss | future work | the factor $\beta(t)$ |
# | Mean traffic, GB per hour | 3.1 | 1.55, and 3 in eq. 38 |
# | Traffic lost, GB per hour | 80 | 39 |
# | Users cut off | 854 | not given |
# | Time to converge | future work | Figures 6 to 11 |
#
# The factor of two in the traffic need not be a slip, since both papers say that their data was
# scaled to keep it confidential. The share of traffic lost does not depend on it.
#
# ## What to take away
#
# - Three numbers from an operator's records give the loss: about 4% of this network's traffic.
# - The simplest route to the unavailability is the rate of tickets times the mean repair time.
# - Test the law of the up time on single cells. Over a whole network, any law looks exponential.
# - A few long repairs rule the mean, so the estimate needs an interval. The
#   [last chapter of this part](variance.ipynb) supplies one.
#
# **Try it.** Change `seed` a few times, and watch how far the estimated loss moves while the network
# stays the same.
