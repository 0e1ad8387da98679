# %% [markdown]
# # Using the dataset
#
# Every stage has now run. This chapter writes the dataset, the same as `sondebook run` writes, and
# uses it as you would, with xarray and pandas. One question needs care: **each value comes with two
# uncertainties, so how uncertain is an average of many?**

# %%
import numpy as np
import pandas as pd

import sondebook
from sondebook.book import most_adjusted, open_book
from sondebook.finish import finished_step
from sondebook.methods.joint import JOINT
from sondebook.pipeline import monthly_step
from sondebook.plots import dataset as plots
from sondebook.trends import mean_with_uncertainty

book = open_book()
run = book.write_dataset()  # in a script of yours: sondebook.open_run("result")
print(run)
print(*sorted(path.name for path in run.folder.iterdir() if not path.name.startswith(".")))

# %% [markdown]
# Open `report.html` first: it shows what was read, found and changed at each station. The
# [manual](manual/dataset) describes every file.
#
# ## One station
#
# A run maps each station's id to a Dataset on `time` and `pressure`, which is read only as it is
# used. The plain name of a variable is its homogenized value. Four companions stand beside it.
# We take the station whose temperature at 100 hPa changed most.

# %%
T = "air_temperature"
chosen = most_adjusted(book.run(monthly_step(finished_step(JOINT))), T, pressure=100)
station = run[chosen]
names = [T + ending for ending in ("_raw", "", "_uncertainty", "_adjustment_uncertainty", "_flag")]
first = station[names].sel(pressure=100, drop=True).to_pandas()[names].dropna().head(3)
first.astype(float).round(2).T

# %%
book.show(
    plots.one_sounding(station.sel(time=first.index[0])),
    caption="An early sounding as reported and as homogenized, with two standard uncertainties.",
    alt="Profiles of the temperature adjustment and of relative humidity, in bands of uncertainty.",
)

# %% [markdown]
# ## Flags
#
# A flag is a sum of bits that say what was done to a value. A rejected value is missing under the
# plain name, and is still there under `_raw`. The file itself names the bits.

# %%
flag = station["dew_point_depression_flag"]
bits = dict(zip(flag.attrs["flag_meanings"].split(), flag.attrs["flag_masks"], strict=True))
print(pd.Series({name: int((flag & bit != 0).sum()) for name, bit in bits.items()}).to_string())

# %% [markdown]
# *Estimated* humidities come from the [sampling fill](05_sampling_fill). They keep means unbiased,
# and say little of any one day. For a study of daily values or extremes, leave them out:

# %%
measured = station["dew_point_depression"].where(flag & bits["estimated"] == 0)
print(f"{int(measured.count()):,} of {int(station['dew_point_depression'].count()):,} remain")

# %% [markdown]
# ## The uncertainty of a mean
#
# `_uncertainty`, $u$, is the standard uncertainty of one value from all sources. Part of it is the
# sonde's random error, which averages away. The rest, `_adjustment_uncertainty` or $a$, is shared
# by all the values of a segment, and does not. For the mean of $n$ values,
#
# $$ u_{\text{mean}}^2 = \frac{1}{n^2}\sum_i \left(u_i^2 - a_i^2\right)
# + \Big(\frac1n \sum_i a_i\Big)^2 . $$
#
# {cite:t}`madonna2022` likewise keep random and systematic parts apart. By hand, for the first
# year at 100 hPa:

# %%
level = station[names].sel(pressure=100).dropna("time").load()
year = level.sel(time=str(first.index[0].year))
u, a = year[T + "_uncertainty"], year[T + "_adjustment_uncertainty"]
by_hand = np.sqrt((u**2 - a**2).sum() / u.size**2 + a.mean() ** 2)
annual = mean_with_uncertainty(level, T, "YS")
assert np.isclose(by_hand, annual["uncertainty"].iloc[0], atol=1e-4)
print(f"One value: {u.mean():.2f} K. The mean of {u.size}: {by_hand:.2f} K.")
print(f"Dividing by the root of n would claim {u.mean() / u.size**0.5:.2f} K.")

# %%
truth = book.truth.record(chosen)[T].sel(pressure=100) if book.truth else None
book.show(
    plots.annual_means(level, truth),
    caption="Annual mean temperature at 100 hPa, with two standard uncertainties.",
    alt="Raw and homogenized annual means. The band of uncertainty widens back through the breaks.",
)

# %% [markdown]
# ## Every station
#
# The tables cover the whole run. A trend needs more than the formula above, because it compares
# segments and because the atmosphere varies by itself. `trends.csv` has both worked in.

# %%
trends = run.trends.query("variable == @T and pressure == 300").set_index("station")
trends["breaks"] = run.breaks.groupby("station").size().reindex(trends.index, fill_value=0)
trends[["breaks", "trend_raw", "trend", "trend_uncertainty"]].head(20).round(2)

# %% [markdown]
# ## A check against truth
#
# If the uncertainties are honest, about 95 % of the values lie within two of them of the truth.

# %%
if book.has("truth"):
    inside = []
    for name in run:
        values, air = run[name][names].load(), book.truth.record(name)[T + "_atmosphere"]
        ratio = abs(values[T] - air) / values[T + "_uncertainty"]
        inside.append((ratio <= 2).sum() / ratio.count())
    print("Share within two uncertainties at the worst, the median and the best station:")
    print(np.quantile(inside, [0, 0.5, 1]).astype(float).round(2))

# %% [markdown]
# ## Overruling the method
#
# You may know more than it does. Edit `breaks.csv` and pass it back with `--breaks`; or, for one
# station in Python, hand `homogenize` a table. Here we keep the latest break alone.

# %%
soundings = sondebook.read(book.source, station=chosen)
latest = run.breaks.query("station == @chosen").tail(1)
mine = sondebook.homogenize(soundings, breaks=latest)
for name, result in {"all breaks": station, "the latest alone": mine}.items():
    change = (result[T] - result[T + "_raw"]).sel(pressure=100, time=year["time"]).mean()
    print(f"The first year's adjustment with {name}: {float(change):+.1f} K")

# %% [markdown]
# `homogenize` sees no neighbours, so it is less skilful than `run`. To feed scripts that read IGRA
# text or CSV, use [`sondebook export`](manual/command-line).
#
# ## Limits
#
# - The uncertainties are relative to the latest sonde, whose own bias they leave out. They say
#   nothing of how well two launches a day at one place represent a month or a region.
# - Neighbours share their weather through the adjustments, so their errors are not independent.
# - Humidity above 100 hPa is left as reported, and is seldom worth using.
#
# ## Exercise
#
# How many soundings must you average before the adjustment, and not the sonde's noise, limits what
# you know? Try it with the $u$ and $a$ of an early and of a late year.
#
# ```{admonition} Answer
# :class: dropdown
# The two terms are equal at $n = (u^2 - a^2)/a^2$. If $u$ = 0.8 K and $a$ = 0.2 K, that is 15
# soundings, about a week. Beyond a month, more data no longer help, and only a better
# homogenization does.
# ```
