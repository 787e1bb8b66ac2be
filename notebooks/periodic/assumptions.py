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
# # How far the loss formula stretches
#
# Real traffic does not repeat itself exactly, and real equipment does not always fail at a constant
# rate. May an operator still multiply unavailability by mean demand?
#
# The journal paper says yes on both counts, in its Theorems 3 and 4. We check them, and mend a
# detail in each. Then we look at two everyday things that do break the formula: a timetable, and
# equipment that fails more often under load.

# %% tags=["parameters"]
seed = 1
failure_rate = 0.019  # per hour
repair_rate = 0.47  # per hour
period = 24  # hours
theta = 1.0  # rate at which the noise fades, per hour
sigma = 2.0  # strength of the noise; the paper takes 0.01
runs = 2000

# %% tags=["hide-input"]
import numpy as np
from scipy import integrate, special, stats

from rarefail.compendium import check, claim, say, show_figure, show_table, subplots
from rarefail.periodic import (
    OrnsteinUhlenbeck,
    OutageModel,
    Utility,
    phase_coefficients,
)

rng = np.random.default_rng(seed)
paper_values = (failure_rate, repair_rate, period) == (0.019, 0.47, 24)
exact = "both sides are exact"

# %% [markdown]
# We keep the cell of the [first chapter](loss_formula.ipynb). Its utility $U$ has period $p$ and
# mean $\bar U$. The indicator $W(t)$ is 1 while the cell is down, which it is for a share $\Delta$ of
# the time. The loss $L_T$ is the average of $U W$ up to time $T$, and the formula says that it tends
# to $\Delta \bar U$.


# %%
def traffic(t):
    return 1.75 * np.sin(2 * np.pi * t / period) + 3


utility = Utility(traffic, period)
up, repair = stats.expon(scale=1 / failure_rate), stats.expon(scale=1 / repair_rate)
cell = OutageModel(up, repair, utility)
Delta = cell.unavailability

# %% [markdown]
# ## Theorem 3: noise on the demand
#
# Add to the utility a noise $B(t)$ with mean zero, whose covariance $\rho(\tau)$ depends only on the
# lag $\tau$.
#
# > **Theorem 3.** If the average of $|\rho|$ over $[0, T]$ tends to zero, and *the noise is
# > independent of the outages*, then the loss still tends to $\Delta \bar U$.
#
# The words in italics are ours: the paper uses them in its proof, but leaves them out of the
# statement.
#
# The noise adds $N_T$, the average of $B W$, to the loss. By independence $N_T$ has mean zero, and
# its mean square is a double integral of $\rho(t - s)\, E[W(t) W(s)]$. The second factor lies between
# 0 and 1. The first depends only on $\tau = t - s$, so we integrate along the diagonals:
#
# $$
# \begin{aligned}
# E[N_T^2] &\le \frac{2}{T^2} \int_0^T (T - \tau)\, |\rho(\tau)|\, d\tau \\
# &\le \frac{2}{T} \int_0^T |\rho(\tau)|\, d\tau \to 0 .
# \end{aligned}
# $$

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2, height=3)
left.fill([0, 1, 1, 0], [0, 0, 1, 1], alpha=0.25)
left.plot([0, 0.6], [0.4, 1], "C1")
left.text(0.33, 0.6, r"$t - s = \tau$", color="C1")
left.set(xlabel="$s$", ylabel="$t$", aspect="equal")
left.set_yticks([0, 1], ["0", "$T$"])
right.fill([0, 1, 1, 0], [0, -1, 0, 1], alpha=0.25)
right.plot([0, 0.6], [0.4, 0.4], "C1")
right.text(0.03, 0.15, r"length $T - |\tau|$", color="C1")
right.set(xlabel="$s$", ylabel=r"lag $\tau$")
right.set_yticks([-1, 0, 1], ["$-T$", "0", "$T$"])
for ax in (left, right):
    ax.set_xticks([0, 1], ["0", "$T$"])
show_figure(
    fig,
    caption=r"""The region of integration, after Figure 12. Changing from $t$ to the lag shears the
    square, and the slice at lag $\tau$ has length $T - |\tau|$.""",
    alt="A square with one diagonal line, beside a parallelogram in which that line is horizontal.",
)
claim.redrawn("maatouk/figure-12")

# %% [markdown]
# The paper's example is the Ornstein–Uhlenbeck process, a random walk that is pulled back to zero at
# rate $\theta$. Its covariance is $\rho(\tau) = \sigma^2 e^{-\theta |\tau|} / (2\theta)$. The paper's
# $\sigma = 0.01$ is too faint to test anything, so we turn it up until the noise rivals the daily
# wave. It is then a stress test and no longer a model of traffic, since it can go negative.
#
# With exponential times of rates $\lambda$ and $\mu$, we know the second factor too:
#
# $$
# \begin{aligned}
# & E[W(t)\, W(t + \tau)] \\
# & \quad = \Delta^2 + \Delta (1 - \Delta)\, e^{-(\lambda + \mu) |\tau|} .
# \end{aligned}
# $$
#
# That gives the exact mean square of $N_T$. A cell with no utility at all lets us simulate it alone.

# %%
noise = OrnsteinUhlenbeck(theta=theta, sigma=sigma)
T = period * np.array([10, 30, 100, 300])
options = {"runs": runs, "noise": noise, "warm_up": 10 / repair_rate, "rng": rng}
noisy_loss = cell.sample_loss(T[-1], **options)
noise_alone = OutageModel(up, repair, Utility([0], period)).sample_loss(T, **options)


def double_integral(rate):
    """The mean of exp(-rate |t - s|) over the square of side T."""
    return 2 * (rate * T + np.expm1(-rate * T)) / (rate * T) ** 2


def mean_square(rate):
    fading = double_integral(rate + failure_rate + repair_rate)
    return Delta**2 * double_integral(rate) + Delta * (1 - Delta) * fading


# %% tags=["hide-input"]
noise_variance = sigma**2 / (2 * theta)
noise_bound = noise_variance * 2 * -np.expm1(-theta * T) / (theta * T)
show_table(
    {
        "$T$ (hours)": T,
        "simulated": [
            f"{row.mean():.1f} ± {stats.sem(row):.1f}" for row in 1e6 * noise_alone.T**2
        ],
        "exact": 1e6 * noise_variance * mean_square(theta),
        "bound": 1e6 * noise_bound,
    },
    formats=dict.fromkeys(["exact", "bound"], ",.1f"),
    caption="""The mean square of $N_T$, in (MB per hour)², with one standard error. It falls like
    $1/T$, well under its bound.""",
)

# %% [markdown]
# Now drop the independence. Suppose that users who are turned away try again, which raises the
# demand by 1 during each outage. To keep the mean demand as it was, take $B = W - \Delta$. For a cell
# long in service, this noise has mean zero and a covariance that fades, so it meets every printed
# condition. But it is high exactly when it is being lost.

# %%
fleet = OutageModel(up, repair, utility, units=runs)
unit, start, end = fleet.sample_outages(T[-1], warm_up=10 / repair_rate, rng=rng)
lost = utility.integral(start, end) + (1 - Delta) * (end - start)
with_retries = np.bincount(unit, lost, runs) / T[-1]

# %% tags=["remove-input"]
say(f"""
    The formula gives {cell.loss:.4f} GB per hour. With independent noise the simulated loss is
    {noisy_loss.mean():.4f}, and with retries it is {with_retries.mean():.4f}. Their standard errors
    are {stats.sem(noisy_loss):.4f} and {stats.sem(with_retries):.4f}.
""")

# %% tags=["hide-input"]
# The covariance exp(-0.001 tau) cos(tau) is the real part of exp(-ringing tau).
ringing = 0.001 + 1j
claim.corrected(
    "maatouk/theorem-3",
    printed="The loss formula survives any zero-mean, stationary, weakly dependent noise on the utility.",
    mended=r"""The noise must also be independent of the outages, as the proof says. Step (c) of equation 91
    needs $|\rho|$ in the place of the covariance $\rho$, which can be negative.""",
    stands="With that hypothesis the theorem is true, and so is the bound in equation 95.",
    slip=True,
    fails=[
        check.within_error(
            r"The formula holds with the noise $W - \Delta$, which meets the printed conditions",
            with_retries.mean(),
            cell.loss,
            stats.sem(with_retries),
        ).only_if(paper_values),
        check.at_most(
            r"Leaving out $W$ raises the mean square (step c), for $\rho = e^{-\tau/1000} \cos\tau$",
            mean_square(ringing).real[-1],
            double_integral(ringing).real[-1],
            because=exact,
        ).only_if(paper_values),
    ],
    holds=[
        check.within_error(
            "The formula holds with strong, independent noise",
            noisy_loss.mean(),
            cell.loss,
            stats.sem(noisy_loss),
        ),
        check.within_error(
            "The noise's part of the loss has its exact mean square",
            (noise_alone**2).mean(axis=0),
            noise_variance * mean_square(theta),
            stats.sem(noise_alone**2),
        ),
        check.at_most(
            "That mean square is under the bound of equation 95",
            noise_variance * mean_square(theta),
            noise_bound,
            because=exact,
        ),
    ],
)

# %% [markdown]
# ## Theorem 4: other laws for the up time
#
# The [Fourier argument](phases.ipynb) hardly used the exponential law. For any up time $X$, let
# $g_n = E\,e^{-2\pi i n X/p}$ be the Fourier coefficients of its phase, and put
#
# $$
# \alpha = \sup_{n \ge 1} |g_n| , \qquad
# C = \frac{1}{\alpha^2} \sum_{n \ge 1} |g_n|^2 .
# $$
#
# > **Theorem 4, mended.** Let $X$ have a bounded density and a finite mean. Then $\alpha < 1$ and $C$
# > is finite. For $j \ge 2$, the density of the phase of $j$ up times is within a share
# > $2C\alpha^j$ of uniform. So the loss formula holds.
#
# A density spreads the phase out, so each $|g_n|$ is below 1. They also tend to zero, which keeps
# $\alpha$ below 1. The rest is the proof of Theorem 1.
#
# The paper prints $C\alpha^j$, and for every $j$. The factor 2 is the one that Theorem 1 lacked. We
# test the bound on four laws with our cell's mean, by wrapping each density round the clock and
# convolving it with itself.

# %%
mean_up = 1 / failure_rate
laws = {
    "Weibull, wearing out": stats.weibull_min(2, scale=mean_up / special.gamma(1.5)),
    "lognormal": stats.lognorm(1, scale=mean_up / np.exp(0.5)),
    "triangular": stats.triang(0.5, scale=2 * mean_up),
    "gamma, nearly fixed": stats.gamma(400, scale=mean_up / 400),
}
x = (np.arange(2400) + 0.5) * period / 2400


def distances(law, orders):
    turns = np.arange(law.isf(1e-9) // period + 1)
    wrapped = period * law.pdf(x[:, None] + period * turns).sum(axis=1)
    spectrum = np.fft.rfft(wrapped / wrapped.sum())
    return np.array([abs(x.size * np.fft.irfft(spectrum**j) - 1).max() for j in orders])


# %% tags=["hide-input"]
orders = np.array([2, 3])
alphas, ratios, other_losses = [], [], []
for law in laws.values():
    g = abs(phase_coefficients(law, period, np.arange(1, 101)))
    alphas.append(g.max())
    ratios.append(distances(law, orders) / (np.sum(g**2) * g.max() ** (orders - 2)))
    model = OutageModel(law, repair, utility)
    other_losses.append(
        model.sample_loss(T[-1], runs=runs, warm_up=20 * mean_up, rng=rng)
    )
ratios, other_losses = np.array(ratios), np.array(other_losses)
show_table(
    {
        "up time": list(laws),
        r"$\alpha$": alphas,
        "ratio": ratios[:, 0],
        "loss": other_losses.mean(axis=1),
    },
    formats={r"$\alpha$": ".4f", "ratio": ".2f", "loss": ".4f"},
    caption=rf"""At $j = 2$, the ratio of the true distance to the printed bound should be at most 1,
    and is close to 2. The simulated losses, with standard errors of at most
    {stats.sem(other_losses, axis=1).max():.4f}, agree with the formula's {cell.loss:.4f} GB per hour.""",
)

# %% [markdown]
# The case $j = 1$ has a trouble of its own. The proof takes a bounded density to stay bounded when it
# is wrapped, and it need not. Give $X$ a spike of height 1 at each of $p, 2p, 3p, \dots$, the $m$-th
# of width proportional to $1/m^3$. That law has a finite mean. On wrapping, all the spikes land on
# top of each other.

# %%
m = np.arange(1, 100_001)
widths = 1 / (special.zeta(3) * m**3.0)  # hours; they add up to 1
near_zero = np.geomspace(1e-12, 1, 200)
stacked = np.array([np.sum(widths > phase) for phase in near_zero])

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2, height=3)
left.bar(m[:5] * period, 1, widths[:5], align="edge", edgecolor="C0", linewidth=0.6)
left.set(
    xlabel="up time (hours)",
    ylabel="density (per hour)",
    xlim=(0, 5.5 * period),
    ylim=(0, 1.2),
)
right.loglog(near_zero[stacked > 0], stacked[stacked > 0])
right.set(xlabel="phase (hours)", ylabel="wrapped density (per hour)")
show_figure(
    fig,
    caption="A density that never exceeds 1 (left) grows without limit near phase zero once it is wrapped (right).",
    alt="Left, thin spikes of equal height one period apart. Right, a line that rises as the phase nears zero.",
)

# %% [markdown]
# No bound can hold for that phase. But $C$ is still finite, which is all that $j \ge 2$ needs. By
# Parseval's identity, $C$ is finite when the square of the wrapped density has a finite integral.
#
# Let the density be at most $M$, and let $P_m$ be the chance that $X$ falls in period number $m$,
# counting from 0. The square is a sum of products of two periods' densities. Bound the earlier of
# each pair by $M$, and the later integrates to $P_m$. It has at most $m + 1$ partners, so the
# integral is at most
#
# $$
# \begin{aligned}
# & 2M \sum_m (m + 1) P_m \\
# & \quad \le 2M \left(1 + E[X] / p\right) .
# \end{aligned}
# $$

# %% tags=["hide-input"]
# The wrapped spikes are a staircase, so these integrals are exact sums.
squared_integral = np.sum((2 * m - 1) * widths)
spiky_mean = np.sum(widths * (m * period + widths / 2))
spiky_first = np.sum(
    widths * np.sinc(widths / period) * np.exp(-1j * np.pi * widths / period)
)
claim.corrected(
    "maatouk/theorem-4",
    printed=r"For any bounded density of the up time, the phase of $j$ up times is within $C\alpha^j/p$ of uniform.",
    mended=r"""The bound is $2C\alpha^j/p$, for $j \ge 2$ and a finite mean. At $j = 1$ there may be no bound
    at all, since a bounded density need not stay bounded modulo $p$.""",
    stands="Phases become uniform geometrically, and the loss formula holds for all these laws.",
    fails=[
        check.at_most(
            r"The distance is at most $C\alpha^j$ at $j = 2$, for four laws (ratio)",
            ratios[:, 0].min(),
            1,
            slack=0.01,
            because="accuracy of the quadrature",
        ).only_if(paper_values),
        check.at_most(
            "The printed bound holds for the spiky density at $j = 1$, down to a phase of $10^{-12}$",
            period * stacked.max() - 1,
            (period * squared_integral - 1) / 2 / abs(spiky_first),
            because=r"$C\alpha^2$ comes from Parseval's identity, and $\alpha$ is at least $|g_1|$",
        ).only_if(paper_values),
    ],
    holds=[
        check.at_most(
            r"The distance is at most $2C\alpha^j$ at $j = 2$ and 3 (ratio to the printed bound)",
            ratios,
            2,
            slack=0.01,
            because="accuracy of the quadrature",
        ).only_if(min(alphas) > 1e-3, "the distances are too small to resolve"),
        check.at_most(
            "The square of the wrapped spiky density has an integral under our bound",
            squared_integral,
            2 * (1 + spiky_mean / period),
            because=exact,
        ),
        check.within_error(
            "The loss formula holds for the four laws",
            other_losses.mean(axis=1),
            cell.loss,
            stats.sem(other_losses, axis=1),
        ),
    ],
)

# %% [markdown]
# ## What breaks: a timetable
#
# A fixed time has no density, and its $\alpha$ is 1: it turns the clock face without blurring it.
# Take a cell that is shut down for the last sixth of every day. It loses the same hours for ever,
# and the mean demand over the other hours is beside the point.
#
# Then let the up time wander a little, with a standard deviation that we call its *jitter*.

# %%
down = period / 6
days = period * np.unique(np.geomspace(1, 3000, 40).round())
locked = OutageModel(period - down, down, utility).sample_loss(days)[0]

jittered = {}
for jitter in (period / 100, period / 20):
    shape = ((period - down) / jitter) ** 2
    model = OutageModel(
        stats.gamma(shape, scale=(period - down) / shape), down, utility
    )
    jittered[jitter] = model.sample_loss(days, runs=400, rng=rng)
formula = model.loss

# %% tags=["hide-input"]
fig, ax = subplots()
ax.semilogx(days / period, locked, label="no jitter")
for (jitter, sample), style, colour in zip(
    jittered.items(), ("-.", ":"), ("C1", "C2"), strict=True
):
    middle, error = sample.mean(axis=0), 2.58 * stats.sem(sample)
    ax.plot(
        days / period,
        middle,
        style,
        color=colour,
        label=f"jitter {60 * jitter:.0f} minutes",
    )
    ax.fill_between(
        days / period, middle - error, middle + error, color=colour, alpha=0.25
    )
ax.axhline(formula, color="k", linestyle="--", linewidth=1, label="formula")
ax.set(xlabel="time (periods)", ylabel="mean of $L_T$ (GB per hour)")
ax.legend(loc="center left")
show_figure(
    fig,
    caption="""Locked to the quiet hours, the cell never approaches the formula. Any jitter that builds
    up from cycle to cycle frees it in the end, but the end can be years away. Bands are 99%
    intervals.""",
    alt="A flat line well below the dashed formula, and two curves that climb from it to the formula.",
)
last_hours = integrate.quad(traffic, period - down, period)[0] / period
rotation = phase_coefficients(
    stats.gamma(shape, scale=(period - down) / shape), period, 1
)
claim.new(
    "new/locked-outages",
    "Fixed times can lock to the period, and the loss formula then fails",
    check.close(
        "A locked cell loses the demand of its own hours",
        locked,
        last_hours,
        rtol=1e-8,
        because="accuracy of the quadrature",
    ),
    check.at_most(
        "That is less than the formula says", locked[-1], formula, because=exact
    ),
    check.within_error(
        "With the larger jitter, the formula holds again",
        sample[:, -1].mean(),
        formula,
        stats.sem(sample[:, -1]),
        allowance=1.75 * down / days[-1] / (1 - abs(rotation)),
        because="a bound on what the first, still locked cycles contribute",
    ),
)

# %% [markdown]
# ## What breaks: failures that follow the load
#
# Busy equipment runs hot. Let the failure rate rise and fall with the traffic, keeping its mean:
# $\lambda(t) = \lambda\, U(t) / \bar U$. The chance $q(t)$ of being down now depends on the time of
# day. It obeys
#
# $$ q' = \lambda(t)\,(1 - q) - \mu\, q , $$
#
# and settles into a daily cycle. The long-run loss is the mean of $U q$ over that cycle, which is the
# formula plus a covariance over the period:
#
# $$ L_\infty = \bar q\; \bar U + \operatorname{Cov}(U, q) . $$


# %%
def change(t, q):
    return failure_rate * traffic(t) / utility.mean * (1 - q) - repair_rate * q


settled = period * np.ceil(25 / (repair_rate * period))
hours = np.arange(480) * period / 480
q = integrate.solve_ivp(
    change, (0, settled + period), [0], t_eval=settled + hours, rtol=1e-10, atol=1e-13
).y[0]
true_loss, by_formula = np.mean(traffic(hours) * q), q.mean() * utility.mean

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
ax.plot(hours, traffic(hours) / utility.mean, label="traffic $U(t)$")
ax.plot(hours, q / q.mean(), "-.", label="chance of being down $q(t)$")
ax.set(xlabel="time of day (hours)", ylabel="multiple of its own mean")
ax.legend()
show_figure(
    fig,
    caption="When failures follow the load, the cell is most often down just after the peak.",
    alt="Two waves of similar height, the second about two hours behind the first.",
)

# Thinning: propose failures at the peak rate, and accept each in proportion to the traffic then.
peak, window = traffic(period / 4), (settled, settled + 100 * period)
clock, totals = np.zeros((2, runs))
while clock.min() < window[1]:
    clock += rng.exponential(utility.mean / (failure_rate * peak), runs)
    length = (rng.uniform(0, peak, runs) < traffic(clock)) * rng.exponential(
        1 / repair_rate, runs
    )
    totals += utility.integral(clock.clip(*window), (clock + length).clip(*window))
    clock += length
under_load = totals / (100 * period)
say(f"""
    The true loss is {true_loss:.4f} GB per hour. The formula, fed the true unavailability, gives
    {by_formula:.4f}, which is {1 - by_formula / true_loss:.0%} too low. No length of observation
    closes that gap.
""")
claim.new(
    "new/failures-under-load",
    "When failures follow the load, the loss gains a covariance term",
    check.within_error(
        "Simulation meets the mean of $U q$",
        under_load.mean(),
        true_loss,
        stats.sem(under_load),
    ),
    check.at_least(
        "The simulated loss, less five standard errors, is still above the plain formula",
        under_load.mean() - 5 * stats.sem(under_load),
        by_formula,
        because="the margin is already in the value",
    ).only_if(paper_values),
)

# %% [markdown]
# ## What to take away
#
# - Noise on the demand does not move the limit, provided that it has nothing to do with the outages.
# - The up time may have any bounded density. The nearer it is to fixed, the longer the cell
#   remembers the time of day.
# - Whatever ties outages to the hour breaks the formula. Work planned for the night costs less than
#   it says, and failures under load cost more. Look at the hours in your log before you trust it.
#
# Theorems 3 and 4 are proved above, in outline; the checks are evidence for particular laws.
#
# **Try it.** Set `repair_rate = 0.05`. Outages now last most of a day, and it hardly matters at what
# hour they start: the covariance all but vanishes.
