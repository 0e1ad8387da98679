# %% [markdown]
# # The joint method
#
# Each method so far looks at one variable, mostly one level at a time, and blames the instrument
# for whatever differs across a break. But three warm years after three cool ones also look like a
# step. **How can we tell the instrument from the weather?** This chapter builds sondebook's default
# method, which is its own and in none of the papers. It rests on three facts:
#
# 1. A new sonde changes many things *on the same day*: every level, humidity with temperature, and
#    how day differs from night.
# 2. Weather is *shared*, with the neighbours and between the levels of one sounding.
# 3. What cannot be told from natural variability is better left alone.

# %%
import numpy as np
import pandas as pd

from sondebook.book import as_text, most_adjusted, open_book, stored_skill
from sondebook.finish import documented_breaks_step, finished_step
from sondebook.methods.fill import FILLED
from sondebook.methods.joint import EVIDENCE, JOINT, SizeMixture, StepSettings, odds_by_month
from sondebook.methods.rs92 import CORRECTED
from sondebook.pipeline import monthly_step
from sondebook.plots import joint as plots
from sondebook.simulate import MEASURES, network_tallies, skill_table

book = open_book()
prior = StepSettings()
station = most_adjusted(book.run(monthly_step(finished_step(JOINT))), "air_temperature", 100)
breaks = book.get(documented_breaks_step(JOINT), station)

# %%
book.show(
    plots.three_views(book.get(CORRECTED, station), breaks["date"]),
    caption="Three monthly series of one station, and the breaks that this chapter will find.",
    alt="Mid-tropospheric temperature is all weather. Day minus night and humidity show steps.",
)

# %% [markdown]
# The first series is the one that climate science wants, and weather hides its steps. In the second
# the weather cancels, as it is much the same at noon and at midnight, while the sun heats each
# thermometer differently. No one series shows every break. So we ask all of them.
#
# ## Weighing the evidence
#
# Physics comes first: the record has been [screened](03_quality_control), and
# [corrected](07_rs92_corrections) wherever the sonde is known to be an RS92. It is then reduced to
# ten-day means of some 130 *channels*, in six families: temperature; humidity and the frequency of
# its dry and wet tails; wind; the old [reporting practices](05_sampling_fill); and 12 minus 00 UTC
# in temperature and in humidity. Each family is rotated into components whose weather is
# independent, and each component's monthly series is modelled as
#
# $$ y_t = \underbrace{\mu + \textstyle\sum_j \delta_j\,[t \ge t_j]}_{\text{instruments}}
# + \underbrace{\beta t + s_t + \varepsilon_t}_{\text{atmosphere}} , $$
#
# with steps $\delta_j$, a trend $\beta$, white weather $\varepsilon$, and slow variability $s$ that
# forgets in about a year. The size of $s$ is fitted. It is what the papers' tests lack, and why
# they find a break in every run of wet years.
#
# For a further step in any month, one pass of a Kalman smoother gives the estimate $\hat\delta$ and
# its standard error $\sigma$. If real steps are normal with spread $\tau$, the *Bayes factor* $B$,
# by which the data raise the odds of a break, is a ratio of two normal densities:
#
# $$ B = \frac{\mathcal N(\hat\delta;\ 0,\ \sigma^2 + \tau^2)}
# {\mathcal N(\hat\delta;\ 0,\ \sigma^2)},
# \qquad \ln B = \frac12\left[\frac{\tau^2}{\sigma^2 + \tau^2}\,\frac{\hat\delta^2}{\sigma^2}
# - \ln\left(1 + \frac{\tau^2}{\sigma^2}\right)\right]. $$
#
# Independent components add their logarithms. By hand, for five that each show a step of only two
# or three standard errors, with $\tau = 1$:

# %%
step, error = np.array([0.9, -0.7, 1.1, 0.8, -1.0]), 0.4
each = (step**2 / error**2 / (1 + error**2) - np.log(1 + 1 / error**2)) / 2
one_size = SizeMixture(multiples=(1.0,), chances=(1.0,))
assert np.isclose(each.sum(), one_size.log_bayes_factor(step / error**2, np.full(5, error**-2)))
print("ln B of each:", each.round(1), "and together:", each.sum().round(1))

# %% [markdown]
# None is convincing alone, and together they are. Since a change may leave one sensor as it was,
# or alter it greatly, the library averages $B$ over several sizes $\tau$ in each family.

# %%
true = book.truth.breaks.query("station == @station")["date"].unique() if book.truth else ()
book.show(
    plots.odds_scan(
        odds_by_month(book.get(EVIDENCE, station), breaks, prior), breaks["date"], true
    ),
    caption="The evidence for a break in each month, from the station's own soundings.",
    alt="The summed log Bayes factor lies below zero, but for sharp peaks at the breaks.",
)

# %% [markdown]
# Between the peaks the sum is negative: the data speak *against* a break. The odds before any data
# are one break in five years. They are raised at a documented change and on the date of a
# neighbour's break, but neither forces one. Breaks are added, moved and dropped until each has log
# odds above a threshold. Where there are neighbours, or a reference series, their weather is then
# taken out and the search is repeated. Last, each break is dated to the sounding, by asking of each
# launch which instrument it resembles. That also gives a 95 % interval.

# %%
shown = breaks.assign(
    interval_days=(breaks["date_latest"] - breaks["date_earliest"]).dt.days,
    log_odds=breaks["statistic"].round().astype(int),
    best_seen_in=breaks["test"],
)
shown[["date", "interval_days", "log_odds", "best_seen_in", "documented"]]

# %% [markdown]
# ## Measuring the steps
#
# The [sampling fill](05_sampling_fill) comes next, and then the steps are measured in the same
# model, with the weather taken out in two ways.
#
# **By the neighbours.** In each channel, the station and up to eleven neighbours are fitted
# together by generalized least squares. *Their* steps are unknowns too. So when a whole country
# changes on one day, the change is not taken for shared weather: the stations abroad measure it, or
# else it is left as uncertain as at a lone station. A reference series is one more neighbour.
#
# **By the sounding itself.** Weather moves the levels together in its own patterns. A warm
# troposphere, for one, comes with a cold lower stratosphere. Instruments have other patterns:
# smooth in height, growing with sunshine, or one turn of the wind at all levels. A hygrometer's
# error depends on the humidity and temperature that it meets, not on the level. The channels are
# pooled under these patterns. Humidity is measured in seven quantile bands, as in
# [quantile matching](06_quantile_matching), and by season where the seasons clearly differ.
#
# ## Doing no harm
#
# Some weather always remains in $\hat\delta$, and removing it would spoil the record. The
# adjustment with the least expected error is the posterior mean,
#
# $$ \tilde\delta = \frac{\tau^2}{\tau^2 + \sigma^2}\,\hat\delta . $$

# %%
assert np.isclose(0.9 / (1 + error**2), one_size.shrunk(0.9, error))
book.show(
    plots.shrinkage(prior.mixture, prior.temperature, errors=(0.1, 0.3, 0.6)),
    caption="How a temperature step is shrunk, when τ may have any of several sizes.",
    alt="A well-measured step is removed whole. A doubtful one is removed only if it is large.",
    simulated=False,
)

# %% [markdown]
# The steps are added up from the latest segment back, so that the whole record reads as today's
# sonde would have. Heights follow from the change in temperature by the hypsometric equation. A
# seeded ensemble of 100 other plausible sets of steps gives each value its
# `_adjustment_uncertainty`, and goes on into the [trend intervals](11_trend_maps).

# %%
before, after = book.get(FILLED, station), book.get(JOINT.adjusted, station)
truth = book.truth.record(station) if book.truth else None
book.show(
    plots.adjustment_profiles(before, after, truth, "air_temperature", top=10),
    caption="Mean temperature adjustments in the earliest segments, and their uncertainty.",
    alt="Profiles of the adjustment inside a band that is widest in the oldest segment.",
)

# %%
book.show(
    plots.adjustment_profiles(before, after, truth, "dew_point_depression", top=100),
    caption="The same for dewpoint depression.",
    alt="Profiles of the mean humidity adjustment up to 100 hPa, inside a band of uncertainty.",
)

# %%
spread = after["air_temperature_adjustment_uncertainty"].sel(pressure=100).to_series()
print(
    "Uncertainty at 100 hPa by segment, K:",
    *spread.groupby(after["segment_index"].values).mean().map("{:.2f}".format),
)

# %% [markdown]
# The uncertainty is zero in the latest segment, and grows with each break on the way back.
#
# ## Every station

# %%
book.run(JOINT.adjusted)
found = pd.concat(book.run(documented_breaks_step(JOINT)).values())
print(f"Breaks: {len(found)}. Stations with any: {found['station'].nunique()}. Best seen in:")
print(found["test"].value_counts().sort_index().to_string(header=False))

# %% [markdown]
# ## A check against truth
#
# *Efficiency* is one minus the ratio of the RMS errors after and before: 1 is perfect, 0 is no
# gain, and below 0 is harm. First, the network of this book:

# %%
if book.has("truth"):
    tallies = {"joint": network_tallies(book.get, JOINT, book.truth)}
    print(as_text(skill_table(tallies, targets_only=True)).to_string())

# %% [markdown]
# One network proves little. The benchmark scores every method on others, whose seeds played no part
# in the design, with neither a sonde history nor a reference. It takes too long to run here, so we
# read its stored results. [The simulated network](manual/simulated-network) has the command and the
# definitions. These three *simulated* networks have 16 stations and 24 years each:

# %%
METHODS = ["raw", "snht", "rharm", "dai", "joint"]
benchmark = stored_skill("benchmark")
as_text(benchmark[["target", *METHODS]])

# %%
for measure in MEASURES:
    if measure.target and not measure.meets(score := benchmark.loc[measure.name, "joint"]):
        print(f"The joint method misses a target. {measure.name}: {score:.3f}")

# %% [markdown]
# The papers' methods date a change anew at each level or in each variable, and each such date
# counts as a false break. Their negative efficiencies are no fault of the code: on daily weather, a
# difference between two segments of one station is mostly weather. `dai` leaves temperature alone,
# so it neither gains nor harms there. The last four rows should be near 95 %: two compare
# `_uncertainty` with the error against the air, and two `_adjustment_uncertainty` with what is left
# of the bias.
#
# Next, the joint method under other conditions: `stormy` has strong weather and small steps,
# `restless` large and frequent steps, and `sparse` far neighbours that mostly change together.
# `tucson` is six years of *real* soundings from one station, with simulated changes planted. It
# is the hardest case: real weather varies more slowly than ours, and six years say little of how
# much. The method then stays cautious, and misses many of the smaller steps.

# %%
presets = ["default", "stormy", "restless", "sparse", "tucson"]
as_text(pd.DataFrame({name: stored_skill(name)["joint"] for name in presets}))

# %% [markdown]
# ## What each ingredient adds
#
# We take the ingredients away one at a time, and then give the method what it did not have.

# %%
scores = benchmark.drop(columns=["target", *METHODS[:-1]]).iloc[[0, 2, 4, 5]].T
scores.columns = [
    "Breaks found (%)",
    "Temperature,\nneighbours",
    "Temperature,\nremote",
    "Depression,\ndaily",
]
limits = dict(zip(scores, [(0, 100), (0, 1), (0, 1), (0, 1)], strict=True))
book.show(
    plots.score_bars(scores, limits, highlight="joint"),
    caption="Breaks found and efficiencies on the benchmark, with one ingredient changed.",
    alt="Bars for the whole method and nine variants of it, in four measures.",
    simulated=True,
)

# %% [markdown]
# Combining the evidence is what finds the breaks. Neighbours matter most for temperature, and where
# there are none, shrinking does. Matching by season changes little here, as the simulated sensors'
# seasonal errors follow their temperature. The history helps humidity, through the RS92
# correction. It does not help to find the breaks, whose steps that correction makes smaller.
#
# ## Limits
#
# - The record is made consistent with the latest sonde. That sonde's own bias stays, unless it is a
#   known RS92, and is in no uncertainty. Nor is a break that was too weak to find.
# - A drift is taken for climate. So is any step that every neighbour shares without a break being
#   found. Breaks less than six months apart are seen as one.
# - A change of launch hour is a break like any other. The old soundings are then made to read as
#   at the new hour, which near the ground can mean several kelvin.
# - At a remote station, temperature gains little beyond what day minus night shows, and under
#   strong slow variability it can lose.
# - The priors, and the factor that widens the ensemble, were chosen on simulated networks. These
#   have no volcanoes and no quasi-biennial oscillation. The only real change of sonde on which the
#   method has been tried is Tucson's: see [Validation](manual/validation).
#
# ## Exercise
#
# Real steps have a spread $\tau$, and weather adds an error $\sigma$ to each estimate. Find the
# efficiency of removing $\hat\delta$ whole, and of removing $\tilde\delta$. When does each do harm?
#
# ```{admonition} Answer
# :class: dropdown
# Before, the RMS error is $\tau$. Removing $\hat\delta$ leaves $\sigma$, an efficiency of
# $1 - \sigma/\tau$: harm whenever the weather's error exceeds a usual step, even at the true date.
# Removing $\tilde\delta$ leaves $\sigma\tau/\sqrt{\sigma^2 + \tau^2}$, an efficiency of
# $1 - \sigma/\sqrt{\sigma^2 + \tau^2}$. That is never negative, if $\sigma$ and $\tau$ are right.
# ```
