# %% [markdown]
# # RHARM
#
# Most homogenized datasets borrow their standard from outside: from neighbouring stations, or
# from a weather model. They are then no longer independent of either. RHARM, the *Radiosounding
# HARMonization* of {cite:t}`madonna2022`, borrows from neither.
#
# **How far can one station get alone, if its recent years are tied to reference measurements, and
# can every value be given an honest uncertainty?** RHARM has two stages. *Stage I* corrects the
# recent, well-studied sondes by physics. *Stage II* carries their level back through the years
# before.

# %%
import numpy as np
import pandas as pd

from sondebook.archive import break_agreement
from sondebook.book import open_book
from sondebook.core import Flag, break_dates, has_flag
from sondebook.finish import finished_step
from sondebook.methods import RECORD
from sondebook.methods.rharm import (
    CUSUM,
    RHARM,
    RHARM_SERIES,
    StageTwoSettings,
    alarms,
    at_restart,
    cusum,
    fit_trend,
    level_coherence,
    scan,
)
from sondebook.methods.rs92 import uncertainty_check
from sondebook.physics import (
    angle_difference,
    speed_and_direction_uncertainty,
    wind_from_components,
)
from sondebook.plots import rharm
from sondebook.simulate import network_tallies, skill
from sondebook.stats import decimal_year, describe_ratios
from sondebook.stats.loess import loess

book = open_book()
settings = StageTwoSettings()

# %% [markdown]
# Everything hangs on the green bars below. Without some years of the RS92, a station has nothing
# to be tied to.

# %%
book.show(
    rharm.plot_sondes(book.run(RECORD)),
    caption="The sondes that the history names. White lines are changes of type.",
    alt="One horizontal bar for each station, coloured by sonde type along the years.",
)

# %% [markdown]
# ## Stage I: known sondes
#
# RS92 soundings from 2004 on get the GRUAN-like processing of the
# [last chapter](07_rs92_corrections), and a small mean difference from GRUAN is added to each wind
# component. Humidity is adjusted up to 250 hPa only. The uncertainty of a temperature has five
# independent parts (the paper's Eq. 5), with $\Delta T$ the sun's heating and $I$ the sunlight:
#
# $$
# u_T^2 = \underbrace{\left(\Delta T\,\frac{u_I}{I}\right)^2}_\text{sunlight}
#       + \underbrace{\left(\frac{\Delta T}{5}\right)^2}_\text{ventilation}
#       + \underbrace{(0.2\ \mathrm{K})^2}_\text{heating law}
#       + \underbrace{u_r^2}_\text{residual}
#       + \underbrace{(0.15\ \mathrm{K})^2}_\text{random} .
# $$
#
# That of humidity comes from moving $\Delta T$, $g$ and $f$ by their uncertainties, plus 2 %RH at
# random. Only the random part averages away, so the dataset keeps the rest apart, as
# `<name>_adjustment_uncertainty`.
#
# Other sondes are tied to the RS92 by flying both under one balloon. `adjust.paired_flights` turns
# such flights into a table of mean differences (ratios, for humidity), trimming outliers, and going
# through a third sonde where two types seldom met. The paper's own table, from WMO's 2010
# comparison, is not at hand. Without a table of yours, those sondes stay as they are, and are
# flagged.
#
# Stage II runs only where Stage I has five years of at least 60 values each. A station without any
# history could never qualify, so there we let its last five years stand in, and say so in a note.

# %%
adjusted, found = book.run(RHARM.adjusted), book.run(RHARM.breaks)
counts = pd.DataFrame({name: adjusted[name].attrs["counts"] for name in adjusted}).T
stages = counts.reindex(columns=["rharm_stage_one_values", "rharm_stage_two_values"]).fillna(0)
with_one, with_two = (stages > 0).sum()
print(f"Of {len(stages)} stations, {with_one} have a Stage I and {with_two} a Stage II.")
station = stages["rharm_stage_two_values"].idxmax()
print(f"We follow {station}.", *adjusted[station].attrs["notes"], sep="\n")

# %% [markdown]
# ## Stage II: finding the breaks
#
# Each variable is treated at each level, by day and by night, as a series of its own: up to 112 at
# a station. A *LOESS*, or local regression, smooths it. At each time, a straight line is fitted to
# the nearest 30 % of the values (20 % for humidity), the closer ones counting more. Two
# *cumulative sums* (CUSUM) then run over the smooth $x_L$, from the present backward, one for
# values above the mean and one for those below (Eqs. 13 and 14):
#
# $$
# S_t = \max(0,\ S_{t-1} + x_L(t) - \mu - k), \qquad
# S'_t = \max(0,\ S'_{t-1} + \mu - x_L(t) - k).
# $$
#
# Here $\mu$ and $\sigma$ are the smooth's mean and standard deviation, and $k = 0.1\sigma$. Before
# Stage I, a break is declared where a sum rises above $h = 0.4\sigma$, unless that would leave a
# period under a year long. A gap of more than ten days restarts the sums. Read the figure from
# right to left, as the sums do.

# %%
candidates = book.get(RHARM_SERIES, station)
series = max(candidates, key=lambda s: (s.pressure == 300, s.launches == "night"), default=None)
if series:
    test = scan(series, settings)
    dates = break_dates(found[station], series.variable, series.pressure, series.launches)
    book.show(
        rharm.plot_scan(series, test, dates, settings.allowance),
        caption="The search in one series. The start of Stage I, if there is one, is also a break.",
        alt="Daily values with a smooth curve, the curve enlarged, and two cumulative sums.",
    )

# %% [markdown]
# By hand, the first sum is one loop:

# %%
if series:
    departures = (test.smooth - test.smooth.mean()) / (test.smooth.std() or 1)
    gap_after = np.diff(series.time, append=series.time[-1]) > np.timedelta64(10, "D")
    sums = [0.0]
    for departure, gap in zip(departures[::-1], gap_after[::-1], strict=True):
        sums.append(max(0.0, (0.0 if gap else sums[-1]) + departure - 0.1))
    assert np.allclose(sums[:0:-1], test.sums[0])
    print(f"S reaches {max(sums):.0f}, against a threshold of {settings.threshold}.")

# %% [markdown]
# The threshold is tiny beside the sums, which has two consequences. First, a break is declared
# where the smooth leaves the narrow band around its own mean. Since $k$ and $h$ shrink with
# $\sigma$, it does not matter how little the smooth varies: *any* series has such places, with or
# without a change of sonde. Second, a sum that a gap has set to zero is over the threshold again
# within days. So a gap in the record becomes a break too:

# %%
alarmed = found[station].query("test == @CUSUM")
at_gaps = at_restart(alarmed, candidates, settings).sum()
print(f"{len(alarmed)} breaks in this station's {len(candidates)} series; {at_gaps} are at a gap.")

# %% [markdown]
# ## Stage II: adjusting
#
# Within each period, outliers go first: temperatures six standard deviations from the mean, and
# humidities three interquartile ranges from the median. Then two trends $f(t) = e^{a + bt} - 1000$
# are fitted by *least absolute deviation*, which heeds wild values less than least squares does:
# $f_0$ to everything after the period, as adjusted so far, and $f_B$ to the period itself. The 1000
# lets negative winds have a logarithm, and makes both trends almost straight. The adjustment is
# the difference of their means *over the period* (Eq. 15),
#
# $$
# \Delta = \overline{f_0} - \overline{f_B} ,
# $$
#
# so the recent trend is extrapolated backward, and whatever departs from it is blamed on the sonde.

# %%
periods = book.get(RHARM.adjustment, station).to_dataframe()
if series and len(dates):
    own = "variable == @series.variable and level == @series.pressure"
    latest = periods.query(f"{own} and launches == @series.launches").iloc[0]
    years, values = decimal_year(series.time) - 2000, series.values
    later = series.time >= latest["end"]
    period = (series.time >= latest["start"]) & ~later
    period &= (values >= latest["lowest"]) & (values <= latest["highest"])
    f_0, f_b = (fit_trend(years[part], values[part], settings) for part in (later, period))
    delta = f_0(years[period]).mean() - f_b(years[period]).mean()
    assert not abs(delta - latest["adjustment"]) > 0.01  # a period too thin to adjust has NaN
    print(f"The most recent period gets {latest['adjustment']:+.2f} ± {latest['uncertainty']:.2f}.")

# %% [markdown]
# The paper gives $\Delta$ no uncertainty. Ours is the standard error of that extrapolation, from
# the scatter of yearly means, and it accumulates from each period to the one before. In the figure,
# a staircase that keeps one direction is the mark of a recent slope carried too far back.

# %%
result = book.get(finished_step(RHARM), station)
truth = book.truth.record(station) if book.truth else None
book.show(
    rharm.plot_adjustment(result, 300, truth),
    caption="What both stages added, as monthly means, beside what was needed where that is known.",
    alt="Two step-like time series of adjustments with bands of uncertainty.",
)

# %% [markdown]
# ## Do the breaks mean anything?
#
# A change of sonde strikes all levels on one day, and is sometimes documented. We can ask both.

# %%
breaks = pd.concat(found.values(), ignore_index=True)
book.show(
    rharm.plot_break_years(breaks),
    caption="When the sums raise their alarms, over all stations and levels.",
    alt="Four step curves of the share of breaks by year, one for each variable.",
)
for days in (61, 183, 365):
    share = level_coherence(breaks, 300, 500, days)
    if np.isfinite(share):
        print(f"{share:.0%} of the breaks at 300 hPa have one at 500 hPa within {days} days.")

# %%
if book.has("history"):
    spans = {name: tuple(adjusted[name]["time"].to_numpy()[[0, -1]]) for name in adjusted}
    agreement = break_agreement(breaks[breaks["test"] == CUSUM], book.history, spans)
    lines = """Within {tolerance_days} days:
    {breaks_documented} of {breaks} dates found are documented;
    {changes_detected} of {documented_changes} documented changes are found."""
    print(lines.format(**agreement))

# %% [markdown]
# Neither count is a score. A method that names enough dates hits changes by luck, and a station
# that stops launching makes the same gap at every level.
#
# ## An uncertainty on every value
#
# Outside Stage I, the paper joins Stage I's mean uncertainty $\varepsilon_I$ with the monthly
# scatter $\varepsilon_{II}$ of the values about a second, narrow LOESS:
# $\varepsilon^2 = \varepsilon_I^2 + \varepsilon_{II}^2$. That LOESS is tuned until its residuals in
# the Stage I years equal $\varepsilon_I$, so that noisier years stand out. We add the uncertainty
# of $\Delta$. The further right a curve rises, the less certain the values. Humidity above
# 250 hPa is left unadjusted, and states its random error alone, which flatters it.

# %%
book.show(
    rharm.plot_uncertainties(result),
    caption="The standard uncertainties of one station's values, at all levels.",
    alt="Cumulative distributions of the uncertainty of temperature, humidity and wind, by stage.",
)

# %% [markdown]
# Wind is adjusted as components $u, v$. The paper's formulas for the speed $w$ and the direction
# $\varphi$ are misprinted. First-order propagation gives
#
# $$
# \sigma_w^2 = \frac{u^2\sigma_u^2 + v^2\sigma_v^2}{w^2}, \qquad
# \sigma_\varphi^2 = \frac{v^2\sigma_u^2 + u^2\sigma_v^2}{w^4} ,
# $$
#
# and random draws confirm it:

# %%
u, v = np.random.default_rng(0).normal([6, -8], [1.0, 0.5], (100_000, 2)).T
speed, direction = wind_from_components(u, v)
drawn = speed.std(), angle_difference(direction, wind_from_components(6, -8)[1]).std()
formula = speed_and_direction_uncertainty(6, -8, 1.0, 0.5)
assert np.allclose(formula, drawn, rtol=0.02)
print("Formula: {:.2f} m/s, {:.1f}°. Draws: {:.2f} m/s, {:.1f}°.".format(*formula, *drawn))

# %% [markdown]
# ## Against the truth
#
# An uncertainty can be tested against any reference. If it is right, the ratio
#
# $$
# \frac{x - x_\text{ref}}{\sqrt{u^2 + u_\text{ref}^2 + u_\text{mis}^2}}
# $$
#
# has mean 0 and standard deviation 1 (the paper's Appendix A). The last term allows for the two not
# sampling the same air. A simulated atmosphere is a perfect reference, so both extra terms vanish.

# %%
if book.has("truth"):
    ratio = uncertainty_check(result, "air_temperature", truth["air_temperature_atmosphere"])
    flags = result["air_temperature_flag"].sel(time=ratio["time"])
    stage_flags = {"Stage I": Flag.CORRECTED, "Stage II": Flag.ADJUSTED}
    ratios = {name: ratio.to_numpy()[has_flag(flags, flag)] for name, flag in stage_flags.items()}
    book.show(
        rharm.plot_ratios(ratios),
        caption="Temperature errors in units of their stated uncertainty.",
        alt="Histograms of normalized errors for both stages, beside a standard normal curve.",
    )
    print(pd.DataFrame({name: describe_ratios(each) for name, each in ratios.items()}).T.round(2))

# %% [markdown]
# Stage I's budget describes a good RS92. It knows nothing of a simulated sonde's larger noise, or
# of an undocumented change within the RS92 years, and a deviation above 1 shows that. In Stage II
# each period's error is shared by all its values, and so shows as a hump of its own.
#
# Last, the record itself. *Efficiency* is 1 − RMSE after / RMSE before: 1 is perfect, 0 is no
# better than the raw data, and a negative value is harm. Breaks are pooled over all the series of
# a station, each of which names its own dates; hence the many false ones, and the lucky hits.

# %%
if book.has("truth"):
    treated = stages.index[stages["rharm_stage_two_values"] > 0][:4]
    if len(treated):
        scores = skill(network_tallies(book.get, RHARM, book.truth, treated)).dropna()
        print(f"At {len(treated)} stations with a Stage II:")
        wanted = "breaks|temperature efficiency|depression efficiency, daily values$"
        print(scores.filter(regex=wanted).round(2).to_string())

# %% [markdown]
# ## Limits
#
# - **The test has no null hypothesis.** It finds breaks in homogeneous data, and a real trend alone
#   makes the smooth cross its mean. A smooth that is years wide cannot date a change to the month.
# - **Extrapolation magnifies weather.** A slope from a few years of daily values is mostly weather
#   and season, and it is carried back for decades. So even the true dates do not rescue the
#   adjustment, and trends after RHARM largely repeat those of Stage I.
# - **It needs a long record.** No break is sought within the reference, or in a series' first
#   year. In six years of soundings, even the largest goes unseen.
# - **Each series goes its own way**, so adjustments can differ wildly between neighbouring levels.
# - **Sondes after the RS92**, the RS41 among them, need a table of yours, and the record steps
#   where Stage I ends.
#
# These are verdicts on the method *as printed*, not on the authors' dataset. Their own program is
# gentler: it fits the smooth rather than the daily values, and a gap makes no break in it. The
# manual lists the [differences](manual/departures.md).
#
# The lasting ideas are physics first and an uncertainty on every value. The
# [joint method](09_joint_method) keeps both, and replaces the statistics.
#
# ## Exercise
#
# Thirty years of white noise hold no break. How many alarms do the sums raise? And if the noise is
# a hundred times smaller?
#
# ```{admonition} Answer
# :class: dropdown
# At least one, and exactly as many both times, since $k$ and $h$ scale with the smooth. The cell
# below counts them. A test needs a yardstick from outside the thing it tests, such as the scatter
# of the daily values.
# ```

# %% tags=["hide-cell"]
noise = np.random.default_rng(1).normal(size=30 * 365)
for scale in (1, 0.01):
    smooth = loess(np.arange(len(noise)), scale * noise, span=0.3, delta=100)[::-1]
    sums = cusum(smooth - smooth.mean(), allowance=0.1 * smooth.std())
    print(f"Noise of {scale} K: {len(alarms(sums, 0.4 * smooth.std()))} alarms")
