# %% [markdown]
# # Data merge
#
# A weather balloon goes up from some hundreds of places at midnight and noon UTC. Under it hangs a
# *radiosonde*, or sonde for short, which measures the air all the way up: one such ascent is a
# *sounding*. The report is sent round the world within hours, and comes to rest in several
# archives, each with its own format, its own gaps and its own name for the station.
#
# **How do we get from those files to one series of soundings for each station, losing nothing and
# counting nothing twice?** {cite:t}`dai2011` spend one paragraph on this. It deserves more, for a
# slip here makes a *break*, a step in the series that the weather did not make, and looks just like
# the changes of instrument that the later chapters hunt for.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from sondebook import InputError, archive, plots, read
from sondebook.book import open_book
from sondebook.methods import MERGED, RECORD

book = open_book()

# %% [markdown]
# ## What a sounding holds
#
# A report gives the values at the ground, at the sixteen *mandatory* pressures from 1000 to 10 hPa,
# and at *significant* levels, where the profile bends. Humidity comes as the *dewpoint depression*
# (DPD): how far the air must cool to be saturated. Zero is cloud, and 30 K is very dry.

# %%
profiles = book.get(MERGED)
book.show(
    plots.archive.plot_sounding(profiles),
    name="sounding",
    caption="One sounding. Only the surface and the mandatory levels recur from launch to launch.",
    alt="Temperature, dewpoint depression and wind speed against pressure, some levels marked.",
)

# %% [markdown]
# The small grey dots in {fig}`sounding` lie wherever this day's profile needed them, and
# tomorrow's will lie elsewhere.
#
# So a station travels through this book in two shapes. Its *profiles* keep every
# reported level, which we need to add up the water in the column. Its *record* is a table of time
# against mandatory level, in which each column is a time series that can be tested for breaks.
#
# ## Reading a file by hand
#
# The main archive is NOAA's Integrated Global Radiosonde Archive (IGRA). Here is a made-up sounding
# in its format. The header gives the station, the date, the *nominal* hour under which the sounding
# is filed, and the true time of release. Each line below is a level: its type, the time since
# release, pressure in Pa, height in m, temperature, relative humidity and depression in tenths of
# °C, % and K, then the wind's direction and its speed in tenths of m/s.

# %%
text = """\
#USM00072274 2020 01 31 00 2315    3 ncdc-gts           322278 -1109558
21 -9999  92300B  751   170B-9999   120   270    35
10   215  85000  1500B  108B-9999 -8888   265   105
10  1540  50000  5700B -143B  250 -9999   280   210
"""
with tempfile.TemporaryDirectory() as folder:
    (Path(folder) / "sample.txt").write_text(text)
    (sample,) = archive.read_file(Path(folder) / "sample.txt")

# %% [markdown]
# Splitting at spaces fails at `108B-9999`, which is a temperature, a quality flag and a missing
# humidity. The fields must be cut by column. The codes −9999 (not reported) and −8888 (removed by
# NOAA) must be masked *before* scaling, or they turn into temperatures.

# %%
tenths = np.array([int(line[22:27]) for line in text.splitlines()[1:]])
by_hand = np.where(np.isin(tenths, [-9999, -8888]), np.nan, tenths / 10 + 273.15)
assert np.allclose(by_hand, sample["air_temperature"])

shown = ["air_pressure", "air_temperature", "dew_point_depression", "dew_point_depression_flag"]
print(sample[shown].to_dataframe().astype(float).round(2).to_string())
print("nominal", sample["time"].values[0], " released", sample["release_time"].values[0])

# %% [markdown]
# The reader kept three more things. The depression at 850 hPa is missing, and its flag says that
# NOAA removed it (128). At 500 hPa only relative humidity $U$ was reported, so the depression is
# derived (8) by inverting the saturation vapour pressure $e_s$ that {cite:t}`dai2011` use:
#
# $$
# e_s(T - \mathrm{DPD}) = U\, e_s(T), \qquad
# e_s = 6.112\ \mathrm{hPa}\; \exp \frac{17.62\, t}{243.12 + t},
# $$
#
# with $t$ the temperature in °C. And the midnight sounding was released at 23:15 on the day
# *before*. Sunlight warms a sonde, so the corrections of later chapters need that time.
#
# The formula can be solved for the dewpoint, so the derived depression is easy to check.

# %%
t, humidity = -14.3, 0.25
exponent = np.log(humidity) + 17.62 * t / (243.12 + t)
depression = t - 243.12 * exponent / (17.62 - exponent)
assert np.isclose(depression, sample["dew_point_depression"][2], atol=1e-3)
print(f"By hand: {depression:.2f} K")

# %% [markdown]
# ## A table leaves things unsaid
#
# A table of one's own seldom says as much as IGRA's format does. Are these temperatures in °C or
# in °F? Each could be either, but the column of air could not. Its *potential temperature*,
# $\theta = T\,(1000\ \mathrm{hPa}/p)^{2/7}$, must rise with height, or it would overturn.

# %%
table = pd.DataFrame({"pressure (hPa)": [850, 700, 500, 300], "temperature": [32, 17, -13, -58]})
for unit, celsius in {"°C": table["temperature"], "°F": (table["temperature"] - 32) / 1.8}.items():
    theta = (celsius + 273.15) * (1000 / table["pressure (hPa)"]) ** (2 / 7)
    print(f"Read as {unit}, θ upward is", *theta.round().astype(int), "K")
try:
    read(table.assign(time="2020-01-31 12:00"))
except InputError as refusal:
    print(refusal)

# %% [markdown]
# The reader tests each guess in such a way, and asks when in doubt. A refusal costs a minute. A
# wrong guess, in one file of many, would make a break.
#
# ## Merging archives
#
# Let $A_k$ be the set of times at which archive $k$ has a sounding, the most trusted archive being
# $k = 0$. The merged station has the times $\bigcup_k A_k$, and takes each sounding from
#
# $$ s(t) = \min \{\, k : t \in A_k \,\}. $$
#
# A later archive adds to a sounding only what it has none of, such as the wind. Never patching a
# profile level by level keeps its values consistent with each other, and lets one number, $s(t)$,
# say where it came from.
#
# To see the rule at work, we tear the example station into two overlapping archives. The first
# lacks some years and a fifth of the rest. The second has all that the first lacks, and half of
# what it has.

# %%
chance = np.random.default_rng(0).random((2, profiles.sizes["time"]))
position = np.linspace(0, 1, profiles.sizes["time"])
in_first = (chance[0] < 0.8) & ~((position > 0.3) & (position < 0.45))
in_second = ~in_first | (chance[1] < 0.5)
one_source = profiles.assign(source=profiles["source"] * 0)
parts = [
    archive.take_soundings(one_source, held).assign_attrs(sources=[name], counts={})
    for name, held in [("global archive", in_first), ("national archive", in_second)]
]
merged = archive.merge_profiles(parts)

# %%
book.show(
    plots.archive.plot_merge(parts, merged),
    name="merge",
    caption="One station torn into two archives on purpose, and merged again.",
    alt="Monthly counts of soundings in two archives, and in their merge, where no gap is left.",
)

# %% [markdown]
# In {fig}`merge` each archive lacks soundings that the bottom panel has, and the second supplies
# only what the first lacks. Here the truth is known for any source: the merge must follow the
# formula, and give back the station that we began with, value for value.

# %%
assert np.array_equal(merged["source"], np.where(in_first, 0, 1))
assert merged.drop_vars("source").equals(profiles.drop_vars("source"))
print(f"{in_first.sum()} + {in_second.sum()} soundings in, {merged.sizes['time']} out")
print(merged.attrs["counts"])

# %% [markdown]
# ## One station, two names
#
# `72274` and `USM00072274` are one station, which its id shows. A station that moves, say from a
# town to its airport, often gets a new id. {cite:t}`dai2011` joined 16 such pairs, which were close
# and whose records followed each other. We give each half of our station an id of its own, and
# move the later half north.

# %%
earlier = archive.take_soundings(profiles, position <= 0.5).assign_attrs(station="TOWN")
later = archive.take_soundings(profiles, position > 0.5).assign_attrs(station="AIRPORT")
for km in (10, 100):
    moved = later.assign_attrs(latitude=profiles.attrs["latitude"] + km / 111)
    print(
        f"{km:3} km apart:",
        archive.plan_stations([archive.describe(earlier), archive.describe(moved)]),
    )

# %% [markdown]
# Each plan lists the parts that make up a station, and the limit is 30 km unless the settings say
# otherwise. Close by, the two parts become one station under the later id. The move itself may
# well have shifted the values. Joining does not mend that: it hands the shift to the tests for
# breaks. A station that moves and keeps its id is told by its positions, and the move counts as a
# documented change.
#
# ## Two series a day
#
# A sonde errs differently in sunlight and in the dark, so launches at 00 and at 12 UTC are adjusted
# as two series. One within two hours of either time belongs to it. A launch at any other hour is
# kept, and adjusted like the series that has the same daylight on that day. A launch of unknown
# hour is kept too, but in neither series.

# %%
book.show(
    plots.archive.plot_launch_series(book.get(RECORD)),
    name="sun",
    caption="The sun at each launch. Which series is the sunlit one depends on the longitude.",
    alt="Solar elevation against day of the year, in one colour for each launch series.",
)

# %% [markdown]
# Above the black line in {fig}`sun` a launch is in sunlight. A series that crosses the line is
# sunlit in summer and dark in winter, so an error from sunlight would follow the seasons.
#
# ## Every station
#
# Now we read and merge the whole source. Look in {fig}`coverage` for white gaps, and for years in
# which a station dropped from two launches a day to one: mixing day and night unevenly would itself
# make a break.

# %%
records = book.run(RECORD)
book.show(
    plots.archive.plot_coverage(records),
    name="coverage",
    caption="How often each station launched. White months have no sounding at all.",
    alt="A strip for each station along a time axis, shaded by the number of soundings a day.",
)

# %% [markdown]
# A test for breaks needs years of data on both sides. {cite:t}`dai2011` therefore leave out
# stations with fewer than 120 months of humidity. What counts is the months that have data, not the
# span from first to last. Under `--method dai` a shorter record is still written, with the reason
# for which it was not homogenized. {fig}`length` is the counterpart of their Fig. 4a.

# %%
stations = book.stations.loc[list(records)].astype({"latitude": float, "longitude": float})
variable = book.pick("dew_point_depression", 850).variable
stations["years"] = [archive.months_of_data(records[s], variable) / 12 for s in stations.index]
long_enough = stations["years"] * 12 >= archive.MINIMUM_MONTHS
print(f"Stations: {len(stations)}. Soundings: {stations['soundings'].sum():,}.")
print(
    f"Stations with at least {archive.MINIMUM_MONTHS} months of this variable: {long_enough.sum()}."
)
book.show(
    plots.maps.station_maps(stations, {"Length of the record": "years"}, "Years with data"),
    name="length",
    caption="Record length at each station, after Fig. 4a of Dai et al. (2011).",
    alt="A map of the stations as dots, coloured by their years of data.",
)

# %% [markdown]
# Whatever the readers drop, derive or find odd is counted, and a run writes the counts to
# `run.json`. [Input formats](manual/input-formats.md) gives the rule behind each.

# %%
log = pd.DataFrame([record.attrs["counts"] for record in records.values()]).sum().astype(int)
print(log.sort_index().to_string() if len(log) else "Nothing was dropped, derived or odd.")

# %% [markdown]
# ## Check against the truth
#
# The simulated network reaches us as IGRA text, through the same reader as real files. Its
# simulator remembers which soundings it made, and which of them have a temperature at each level.
# None may have gone missing on the way, and none may have appeared. We leave aside a mandatory
# level that falls exactly on the ground, to which the record gives the surface value.

# %%
if book.has("truth"):
    values = mismatches = 0
    for station, record in records.items():
        made = book.truth.record(station)["air_temperature"]
        assert np.array_equal(made["time"], record["time"])
        aloft = record["pressure"] != record["surface_air_pressure"]
        values += int(made.count())
        mismatches += int(((made.isnull() != record["air_temperature"].isnull()) & aloft).sum())
    print(f"{values:,} temperatures made; {mismatches} lost or gained by reading")

# %% [markdown]
# ## Limits
#
# - Archives differ in rounding, units and quality control, so a change of source can itself be a
#   break. Compare the date of a suspicious break with the record's `source`.
# - The first archive wins even where a later one has more levels of the same variable.
# - Stations are joined by distance and dates alone. {cite:t}`dai2011` also compared names, which
#   IGRA's data files do not hold. Every join is noted, and the settings can turn joining off.
# - A pilot balloon gives wind by height, without pressure. Those levels stay in the profiles, and
#   take no part in the record.
#
# ## Exercise
#
# Merge the two archives of this chapter in the opposite order. Which of these change: the number
# of soundings, the number of duplicates, the sources, the values? Would the answer be the same for
# two real archives?
#
# ```{admonition} Answer
# :class: dropdown
# `merge_profiles(parts[::-1])` has the same soundings and duplicates, as neither a union nor an
# intersection depends on order. Every sounding that is in both archives changes its source. The
# values stay the same here, because both archives are copies of one. Real archives round and screen
# differently, so their values would change a little: name the one that you trust most first.
# ```
