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
# 3. What cannot be told from natural variability is left alone, and stated as uncertainty.

# %%
import numpy as np
import pandas as pd

from sondebook import plots, simulate
from sondebook.book import as_text, open_book, stored_skill
from sondebook.methods.fill import FILLED
from sondebook.methods.joint import JOINT, SizeMixture, StepSettings

book = open_book()
prior = book.settings(StepSettings)  # to try another value, add temperature=0.1
example = book.pick("air_temperature", 100, adjusted=True)
station = example.station
evidence = book.get(JOINT.evidence, station)

# %%
if evidence is None:
    print("The record is too short or too sparse to be searched, so there is no evidence to show.")
else:
    raw = book.monthly[station][f"{example.variable}_raw"].sel(pressure=example.pressure)
    book.show(
        plots.joint.evidence_series(raw, f"Raw {example}", evidence),
        name="views",
        caption="One station's raw anomalies, and the series in which its breaks show best.",
        alt="Weather hides the steps in the first series. In the others they stand out.",
    )

# %% [markdown]
# The first series in {fig}`views` is the one that climate science wants, and weather hides its
# steps. Those below it are the same station's, with the weather taken out or in quantities that
# weather hardly moves. No one series shows every break. So we ask all of them.
#
# ## Taking the weather out
#
# Physics comes first: the record has been [screened](03_quality_control), and
# [corrected](07_rs92_corrections) wherever the sonde is known to be an RS92.
#
# Close stations have much the same weather, so it should cancel in their difference. That is
# *relative homogenization*, the usual way with surface stations {cite:p}`menne2009`. But they miss
# different days, and then their monthly means hold different weather. Here are two made-up stations
# under one sky, each of which misses a third of its launches:

# %%
rng = np.random.default_rng(0)
sky = rng.normal(0, 4, (600, 30))  # months of 30 days
one, other = np.where(
    rng.random((2, 600, 30)) < 1 / 3, np.nan, sky + rng.normal(0, 1, (2, 600, 30))
)
means_first = np.nanmean(one, axis=1) - np.nanmean(other, axis=1)
launches_first = np.nanmean(one - other, axis=1)
print(f"Noise in the difference of monthly means: {means_first.std():.2f} K")
print(f"In the monthly mean of differences:       {launches_first.std():.2f} K")

# %% [markdown]
# So temperatures are compared **launch by launch**. A station's monthly mean becomes what its
# neighbours lead one to expect over all the days, plus its own departure on the days that it flew.
# Only their high-frequency weather is passed on in this way, and so none of their steps.
#
# ## One model
#
# Each record is reduced to monthly *channels*, level by level: temperature, wind, and five order
# statistics of dewpoint depression, from the moist end of the scale to the dry. Beside them stand
# 12 minus 00 UTC, the correlation of humidity with the level below, which a slow sensor raises, and
# the old [reporting practices](05_sampling_fill). A channel at station $i$ in month $t$ is
#
# $$
# \begin{aligned}
# y_{it} = {}& c_{it} + \beta_i t + a_{it} + \varepsilon_{it} && \text{(atmosphere)} \\
# &+ \textstyle\sum_j \delta_{ij}\,[t \ge t_{ij}] + w_{it} + r_t && \text{(instruments)}.
# \end{aligned}
# $$
#
# - $c$ is the seasons, and the warming after great eruptions. A period has an annual cycle of its
#   own where it clearly differs, since a sonde's error goes with the sun and the cold.
#   Where a station gives up one of its two launches, the distribution of humidity may narrow.
# - $\beta$ is the real trend: a field that is alike over thousands of kilometres, plus an even
#   gradient across the neighbours.
# - $a$ is the variability that the station shares with its neighbours. Its covariance is fitted.
# - $\varepsilon$ is the station's own part, white and AR(1). Its variances are fitted too, to
#   means of four months, so that a warm season is not taken for variability that lasts years.
# - $\delta$ is the step at a break. It follows physical patterns, with a size and a mean that the
#   region's steps show, and is alike where one service makes one change.
# - $w$ and $r$ are drifts and undetected breaks: a random walk at the station, and one in its whole
#   region. They are as large as the changes that the search would miss there.
#
# The low-frequency part is what the papers' tests lack, and why they find a break in every run of
# wet years. A [reference series](manual/reference-series.md) is one more station, with steps of its
# own; {cite:t}`haimberger2007` homogenizes against a reanalysis's forecasts alone.
#
# The *patterns* tie the channels together. A thermometer's error is smooth in height, and part of
# it grows with the sunshine at that period's launch hours. A hygrometer's depends on the humidity
# and temperature that it meets, and on the air that it has just left. An antenna turns the wind by
# one angle at all levels. Weather moves the levels together in other ways, and so can be told
# apart.
#
# Each station is fitted with its nearest neighbours by generalized least squares, which here is
# Gaussian process regression {cite:p}`rasmussen2006`. *Their* steps are unknowns too, so that
# climate and biases are estimated together, as {cite:t}`sherwood2007` proposed. When a whole
# country changes on one day, the change is then not taken for shared weather: the stations abroad
# measure it, or else it stays as uncertain as at a lone station. What is left is one **likelihood**
# for any course of the station's bias. It gives a break's probability, its date and its size.
#
# ## Weighing the evidence
#
# For a further step in any month, the likelihood gives the estimate $\hat\delta$ and
# its standard error $\sigma$. If real steps are normal with spread $\tau$, the *Bayes factor* $B$,
# by which the data raise the odds of a break {cite:p}`kass1995`, is a ratio of two normal
# densities:
#
# $$ B = \frac{\mathcal N(\hat\delta;\ 0,\ \sigma^2 + \tau^2)}
# {\mathcal N(\hat\delta;\ 0,\ \sigma^2)},
# $$
#
# $$ \ln B = \frac12\left[\frac{\tau^2}{\sigma^2 + \tau^2}\,\frac{\hat\delta^2}{\sigma^2}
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
# or alter it greatly, the library averages $B$ over several sizes $\tau$ for each sensor. A step
# too small to be seen at that station counts as no break: it belongs to the walk $w$.

# %%
if evidence is not None:
    aloft = "station == @station and level != 'surface'"
    true = book.truth.breaks.query(aloft)["date"].unique() if book.truth else ()
    book.show(
        plots.joint.odds_scan(evidence, true),
        name="odds",
        caption="The odds of a break in each month, given the other breaks.",
        alt="The log odds against time. They rise above zero in the months around each break that "
        "was found, and lie below it elsewhere.",
    )

# %% [markdown]
# {fig}`odds` multiplies $B$ by the odds before any data. Those are raised at a documented change,
# around the breaks of neighbours that seem to be of the same service, and by a **gap**: a station
# that was silent for years has probably come back with other sondes. None of these forces a break.
# Where many neighbours step at once, the search also allows that the region's climate has shifted.
#
# Breaks are added, moved and dropped until each is more likely than not, with an even drift allowed
# beside it. This needs the neighbours' breaks, and they need ours, so the search goes in
# **rounds**: first alone, and then with the others' breaks of the round before.
#
# The noise is fitted to the same record, and here lies a trap: a step that the fit does not allow
# for passes for low-frequency variability, inflates $\sigma$, and so **hides itself**. Each round
# therefore keeps the best candidate of every period out of the noise, however weak it seemed. That
# flatters a chance peak, so a doubtful break is also weighed under the noise fitted without it. One
# that falls just short is a *near miss*, which the report shows for you to judge.
#
# Last, each break is dated to the sounding. The monthly means tell how much of a month lies after
# it, and a linear discriminant tells which of that month's launches resemble the new instrument.
# Where old and new stock were flown side by side for months, a ramp fits better than a step, and
# the change is listed as `phased`. Each row has its posterior probability, and its size where it
# shows most:

# %%
breaks = book.get(JOINT.breaks, station)
shown = breaks.assign(days=(breaks["date_latest"] - breaks["date_earliest"]).dt.days)
shown = shown[["date", "days", "kind", "probability", "size", "shows_in"]]
shown = shown.round({"probability": 2, "size": 1})
print(shown.to_string(index=False) if len(shown) else "This station has no break.")

# %% [markdown]
# ## Doing no harm
#
# With the breaks listed, the same model gives the posterior of all the steps at once. Stations that
# make one change measure it together. Humidity is adjusted in quantile bands, as in
# [quantile matching](06_quantile_matching), and by season where the seasons clearly differ.
#
# Some weather always remains in $\hat\delta$, and removing it would spoil the record. If the break
# is real with probability $p$, the adjustment with the least expected error is the posterior mean,
#
# $$ \tilde\delta = p\,\frac{\tau^2}{\tau^2 + \sigma^2}\,\hat\delta . $$
#
# An uncertain break is thus adjusted in part. {fig}`shrinkage` has the rule for a certain one.

# %%
assert np.isclose(0.9 / (1 + error**2), one_size.shrunk(0.9, error))
book.show(
    plots.joint.shrinkage(prior.mixture, prior.temperature, errors=(0.1, 0.3, 0.6)),
    name="shrinkage",
    caption="How a temperature step is shrunk, when τ may have any of several sizes.",
    alt="A well-measured step is removed whole. A poorly measured one only if it is large.",
    simulated=False,
)

# %% [markdown]
# The steps are added up from the latest period back, so that the whole record reads as today's
# sonde would have; the setting `consistent_with` chooses another time. The station's walk $w$ is
# removed too, where the neighbours or the sun make it likely that there is one. The region's walk
# $r$ looks just like climate, and stays. No month is pulled toward the neighbours'. Heights follow
# from the change in temperature by the hypsometric equation.

# %%
moist = book.pick("dew_point_depression", 500, station)
series = {
    str(e).capitalize().replace("hpa", "hPa"): e[1:] for e in (example, moist) if e[0] == station
}
before, after = book.get(FILLED, station), book.get(JOINT.adjusted, station)
truth = book.truth.record(station) if book.truth else None
book.show(
    plots.joint.adjustment_series(before, after, truth, series),
    name="adjustments",
    caption="What is added to the station's soundings, with two adjustment uncertainties.",
    alt="Adjustments that step at the breaks, inside a band that widens into the past.",
)

# %% [markdown]
# The band in {fig}`adjustments` comes from a seeded ensemble of draws from the posterior. It holds
# the error of each step, the chance that the break is false, and both walks. **Not finding a break
# is no proof of none**, so the band widens into the past even where nothing is adjusted. The part
# of an error that a region has in common is drawn from one random field. So a member is one draw at
# all stations and levels, and the mean of members gives the [interval](11_trend_maps) of any region
# or layer.
#
# ## Steps that are no sonde's
#
# Two kinds of step are listed as *events*, and leave the soundings alone.
#
# - **A new launch hour** meets another part of the daily cycle. Each value is right for its hour,
#   so only [anomalies and trends](11_trend_maps) allow for it.
# - **A reference's own jump.** A [reanalysis](manual/reference-series.md) is one more neighbour,
#   but it steps when new satellites enter it. A step that most stations show against it, and not in
#   their own soundings, is the reference's.

# %%
book.run(JOINT.adjusted)
rows = pd.concat([*book.run(JOINT.breaks).values(), *book.run(JOINT.events).values()])
counts = rows.groupby("kind")["station"].agg(rows="size", stations="nunique")
print(counts if len(counts) else "No station has a break or an event.")

# %% [markdown]
# ## A check against truth
#
# *Efficiency* is one minus the ratio of the RMS errors after and before: 1 is perfect, 0 is no
# gain, and below 0 is harm. First, the network of this book, in round figures:

# %%
if book.has("truth"):
    tallies = {"joint": simulate.network_tallies(book.get, JOINT, book.truth)}
    own = simulate.skill_table(tallies, targets_only=True)
    book.table(as_text(own, decimals=1))
    scored = own["joint"].dropna()
    for measure in simulate.MEASURES:
        if measure.name in scored and not measure.meets(scored[measure.name]):
            print(f"Missed: {measure.name} is {scored[measure.name]:.2f}")

# %% [markdown]
# One network proves little. The benchmark scores every method on other *simulated* networks, whose
# seeds played no part in the design, with neither a sonde history nor a reference. It takes too
# long to run here, so we read its stored results. [The simulated network](manual/simulated-network)
# has the command and the definitions.

# %%
benchmark = stored_skill("benchmark")
methods = [name for name in ("joint", "dai", "rharm", "snht", "raw") if name in benchmark]
book.table(as_text(benchmark[["target", *methods]]))
for measure in simulate.MEASURES:
    if measure.target and not measure.meets(score := benchmark.loc[measure.name, "joint"]):
        print(f"The joint method misses a target. {measure.name}: {score:.3f}")

# %% [markdown]
# A method that dates one change anew at each level or in each variable has many false breaks. `dai`
# leaves temperature alone, so it neither gains nor harms there. The rows on uncertainties compare
# `_uncertainty` with the error against the air, and `_adjustment_uncertainty` with what is left of
# the bias; [Uncertainty](manual/uncertainty) has the other methods'.
# In {fig}`ingredients` we take the ingredients away one at a time, and then give the
# method what it did not have.

# %%
columns = {
    "breaks found within 30 days (%)": "Breaks found (%)",
    "temperature efficiency, monthly means, with neighbours": "Temperature,\nneighbours",
    "temperature efficiency, monthly means, remote": "Temperature,\nremote",
    "depression efficiency, daily values": "Depression,\ndaily",
}
scores = benchmark.drop(columns=["target", *methods]).loc[list(columns)].rename(columns).T
limits = {name: (0, 100 if "%" in name else 1) for name in scores}
book.show(
    plots.joint.score_bars(scores, limits, "the whole method"),
    name="ingredients",
    caption="Breaks found and efficiencies on one of those networks, with one ingredient changed.",
    alt="Bars for the whole method and its variants, in four measures.",
    simulated=True,
)

# %% [markdown]
# An ingredient that adds nothing here may have nothing to do: these sondes do not drift, for one.
# And a simulator shares its maker's blind spots. The sterner test is on
# [real weather](13_real_atmosphere).
#
# ## What relative homogenization cannot tell from climate
#
# The method knows an instrument only by a difference: from the neighbours, between day and night,
# or from the shapes that weather takes in a profile. Where there is no such difference, no amount
# of data separates the two, and the prior decides.
#
# - **A bias that never changes is invisible.** The record is made consistent with the latest sonde.
#   That sonde's own bias stays, unless it is a known RS92, and is in no uncertainty.
# - **A step or a drift that every neighbour shares looks like climate**, and stays, unless day
#   minus night or the shape of the profile gives it away. The ensemble allows for it, but by too
#   little where one service flies a whole region.
# - **Climate that the neighbours do not share looks like an instrument.** A true trend that differs
#   between stations is partly removed as drift. At a lone station, a step takes some of the
#   trend around it along. [Validation](manual/validation) says how much.
#
# So a homogenized regional trend is no independent measurement of the climate. It is the raw trend
# less those errors that left a trace, and its interval rests on assumptions about the others.
#
# ## Other limits
#
# - At a remote station, temperature gains little beyond what the sounding itself shows, and under
#   strong low-frequency variability it can lose. So can humidity, after wet or dry years.
# - A new sonde that comes with a new launch hour is hard to tell from it. So is an hour that is
#   kept for under a year: its start may count as a break and its end as a new hour, and the step
#   then shifts all the earlier record.
# - The posterior is approximate. Each station is fitted with its own neighbours, the dates are
#   taken as known, and the ensemble is widened by a factor that was chosen on planted steps.
#
# ## Exercise
#
# Certain breaks have steps of spread $\tau$, and weather adds an error $\sigma$ to each. Find the
# efficiency of removing $\hat\delta$ whole, and of removing $\tilde\delta$. When does each do harm?
#
# ```{admonition} Answer
# :class: dropdown
# Before, the RMS error is $\tau$. Removing $\hat\delta$ leaves $\sigma$, an efficiency of
# $1 - \sigma/\tau$: harm whenever the weather's error exceeds $\tau$, even at the true date.
# Removing $\tilde\delta$ leaves $\sigma\tau/\sqrt{\sigma^2 + \tau^2}$, an efficiency of
# $1 - \sigma/\sqrt{\sigma^2 + \tau^2}$. That is never negative, if $\sigma$ and $\tau$ are right.
# ```
