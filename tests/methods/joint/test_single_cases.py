"""What a scientist tries first: plain steps, small changes of the input, and real stations."""

import numpy as np
import pandas as pd
import pytest

import sondebook
from sondebook.methods.joint.recipe import JOINT
from sondebook.pipeline.pipeline import Pipeline
from support.plain_steps import STEP_DATE, plain_record

T, SPREAD = "air_temperature", "air_temperature_adjustment_uncertainty"
KELVIN = "temperature (K)"


def first_station(table, folder):
    """Its breaks, and its adjusted record at 500 hPa."""
    folder.mkdir(exist_ok=True)
    table.to_parquet(folder / "in.parquet")
    with Pipeline([folder / "in.parquet"], folder / "cache") as pipeline:
        breaks, adjusted = (
            pipeline.get(s, pipeline.stations[0]) for s in (JOINT.breaks, JOINT.adjusted)
        )
    return breaks, adjusted.sel(pressure=500)


def made(station):
    level = station.sel(pressure=500)
    return (level[T] - level[f"{T}_raw"]).to_series()


@pytest.mark.parametrize("stations", [1, 2])
@pytest.mark.parametrize(("levels", "kelvin"), [(1, 1.5), (1, 3), (3, 2), (5, 1.5)])
def test_a_plain_step_is_found_and_removed(tmp_path, levels, kelvin, stations):
    breaks, level = first_station(plain_record(levels, levels, kelvin, stations), tmp_path)
    (date,) = breaks["date"]
    assert abs(date - STEP_DATE) < pd.Timedelta(days=90)
    assert (
        abs(level[T].sel(time=slice("2010", None)).mean() - level[T].sel(time=slice("2009")).mean())
        < 0.3
    )


def test_a_true_trend_at_a_lone_station_is_kept():
    station = sondebook.homogenize(sondebook.read(plain_record(0, 3, 0, trend=0.3)))
    assert made(station).abs().max() == 0


def test_a_record_without_hours_is_as_uncertain_as_its_unseen_breaks_make_it(tmp_path):
    table = plain_record(0, 3, 2)
    table.assign(time=table["time"].dt.strftime("%Y-%m-%d")).to_csv(
        tmp_path / "in.csv", index=False
    )
    trends = sondebook.run(tmp_path / "in.csv", tmp_path / "out").trends
    assert (
        trends.query("variable == @T and pressure == 500")["adjustment_uncertainty"].item() >= 0.41
    )


@pytest.fixture(scope="module")
def stepped():
    table = plain_record(1, 3, 2, trend=0.3)
    return table, sondebook.homogenize(
        sondebook.read(table), breaks=pd.DataFrame({"date": [STEP_DATE]})
    )


def test_an_improbable_break_changes_next_to_nothing(stepped):
    breaks = pd.DataFrame({"date": ["2004-06-01", STEP_DATE], "probability": [0.01, 1]})
    other = sondebook.homogenize(
        sondebook.read(stepped[0]), breaks=breaks.astype({"date": "M8[s]"})
    )
    assert (made(other) - made(stepped[1])).abs().mean() < 0.02
    assert float((other[SPREAD] / stepped[1][SPREAD]).sel(pressure=500)[0]) == pytest.approx(
        1, abs=0.1
    )


def test_a_mistyped_year_changes_next_to_nothing(stepped):
    stray = stepped[0].tail(3).assign(time=pd.Timestamp("2060-01-01 12:00"))
    soundings = sondebook.read(pd.concat([stepped[0], stray]))
    other = sondebook.homogenize(soundings, breaks=pd.DataFrame({"date": [STEP_DATE]})).isel(
        time=slice(-1)
    )
    assert (made(other) - made(stepped[1])).abs().mean() < 0.02
    assert float(abs(other[SPREAD] - stepped[1][SPREAD]).max()) < 0.02


@pytest.mark.parametrize("copied", ["99001", "99002"])
def test_a_copy_of_a_station_changes_next_to_nothing(tmp_path, copied):
    table = plain_record(2, 1, 2, stations=2)
    copy = table[table["station"] == copied].assign(station="99009")
    copy["latitude"] -= 0.55  # 61 km
    (breaks, plain), (again, other) = (
        first_station(each, tmp_path / str(len(each))) for each in (table, pd.concat([table, copy]))
    )
    assert len(again) == len(breaks) == 1
    assert float(abs(other[T] - plain[T]).mean()) < 0.03
    assert float(other[SPREAD][0] / plain[SPREAD][0]) == pytest.approx(1, abs=0.1)


def test_the_record_can_be_made_consistent_with_an_earlier_period(stepped):
    config, breaks = (
        {"joint_adjustment": {"consistent_with": 2000}},
        pd.DataFrame({"date": [STEP_DATE]}),
    )
    early = sondebook.homogenize(sondebook.read(stepped[0]), breaks=breaks, config=config)
    assert made(early)[:"2009"].abs().max() == 0
    assert made(early)["2010":].mean() == pytest.approx(-made(stepped[1])[:"2009"].mean(), abs=0.02)
    assert early[SPREAD].sel(pressure=500)[0] < 0.02 < early[SPREAD].sel(pressure=500)[-1]


def test_a_retired_setting_is_accepted_with_a_note(tmp_path):
    plain_record(0, 1, 0).head(50).to_csv(tmp_path / "in.csv", index=False)
    run = sondebook.run(
        tmp_path / "in.csv", tmp_path / "out", config={"joint_breaks": {"caution": 2}}
    )
    assert (
        "The setting caution in [joint_breaks] has no role left, and is ignored."
        in run.info["notes"]
    )


def test_a_wind_component_without_its_partner_is_kept():
    months = pd.date_range("2000", "2019-12", freq="MS")
    random, later = np.random.default_rng(0), months >= STEP_DATE
    columns = {"station": "99001", "time": months.strftime("%Y-%m"), "pressure (hPa)": 500}
    columns[KELVIN] = 250 + random.normal(0, 0.5, len(months)) + 2 * later
    columns["eastward_wind (m/s)"] = random.normal(9, 3, len(months))
    level = sondebook.homogenize(sondebook.read(pd.DataFrame(columns))).sel(pressure=500)
    assert (level[T] - level[f"{T}_raw"]).to_numpy()[~later] == pytest.approx(2, abs=0.3)
    assert level["eastward_wind"].to_numpy() == pytest.approx(
        columns["eastward_wind (m/s)"], abs=0.2
    )


def test_members_share_the_error_of_a_shared_step_and_average_out_the_others(tmp_path):
    table, ratios = plain_record(3, 1, 0, stations=6), {}
    table["latitude"] = 45 + (table["latitude"] - 45) / 4
    table.to_parquet(tmp_path / "in.parquet")
    for name, years in {"shared": [2010] * 6, "own": range(2004, 2016, 2)}.items():
        dates = pd.DataFrame(
            {"station": table["station"].unique(), "date": [f"{y}-01-01" for y in years]}
        )
        dates.to_csv(tmp_path / "b.csv", index=False)
        run = sondebook.run(
            tmp_path / "in.parquet", tmp_path / name, breaks=tmp_path / "b.csv", workers=1
        )
        members = np.array([run[s][f"{T}_ensemble"].sel(pressure=500).isel(segment=0) for s in run])
        ratios[name] = members.mean(axis=0).std() / members.std(axis=1).mean()
    assert 1 > ratios["shared"] > 0.85 > ratios["own"] > 6**-0.5


def day_less_night(values):
    series = values.to_pandas()
    midnight, noon = (series[series.index.hour == hour] for hour in (0, 12))
    return noon.set_axis(noon.index.normalize()) - midnight


def test_both_of_singapores_changes_are_found_and_its_contrast_is_halved(shared):
    soundings = sondebook.read(shared / "real" / "singapore" / "soundings.parquet")
    breaks = sondebook.find_breaks(soundings)
    true = pd.to_datetime(["2015-08-04", "2021-07-22"])
    assert len(breaks) == 2 and (abs(breaks["date"] - true) < pd.Timedelta(days=30)).all()
    station = sondebook.homogenize(soundings, breaks=breaks).sel(pressure=slice(300, 100))
    raw, left = (day_less_night(station[name]) for name in (f"{T}_raw", T))
    raw, left = (c["2021-08":].mean() - c["2015-09":"2021-06"].mean() for c in (raw, left))
    assert raw.min() > 0.15 and (left.abs() < raw / 2).all()


def test_kirovs_step_lies_in_its_gap_and_is_about_halved(shared):
    soundings = sondebook.read(shared / "real" / "kirov")
    breaks = sondebook.find_breaks(soundings)
    assert breaks.query("kind == 'gap'")["date"].dt.strftime("%Y-%m-%d").tolist() == ["2015-01-01"]
    level = sondebook.homogenize(soundings, breaks=breaks).sel(pressure=250)
    contrasts = (day_less_night(level[f"relative_humidity{end}"]) for end in ("_raw", ""))
    raw, left = (c["2015"].mean() - c["2000"].mean() for c in contrasts)
    assert raw < -8 and abs(left) < 0.55 * abs(raw)


def monthly_levels(seed, signal):
    """A station and three neighbours at eight levels; ``signal`` is added to the first."""
    random, months = np.random.default_rng(seed), pd.date_range("1990", "2013-12", freq="MS")
    weather = 250 + random.normal(0, 1, (8, len(months)))
    parts = [
        {"station": f"9900{i}", "latitude": 45 + i, "longitude": 10 + 2 * (i % 2)}
        | {"time": months.strftime("%Y-%m"), "pressure (hPa)": pressure}
        | {KELVIN: sky + random.normal(0, 0.3, len(months)) + signal(months, pressure) * (i == 0)}
        for i in range(4)
        for pressure, sky in zip((850, 700, 500, 400, 300, 200, 150, 100), weather, strict=True)
    ]
    return pd.concat(map(pd.DataFrame, parts))


@pytest.mark.parametrize("seed", range(4))
def test_a_step_at_one_level_does_not_hide_in_the_noise_that_it_inflates(tmp_path, seed):
    def signal(months, pressure):
        return 1.0 * (months >= "1996") + 1.0 * (months >= "2005") * (pressure == 500)

    breaks, _ = first_station(monthly_levels(seed, signal), tmp_path)
    assert len(breaks) == 2
    assert (abs(breaks["date"] - pd.to_datetime(["1996", "2005"])) < pd.Timedelta(days=200)).all()


def test_an_even_drift_is_no_break(tmp_path):
    table = monthly_levels(0, lambda months, _: np.linspace(0, 0.6, len(months)))
    assert first_station(table, tmp_path)[0].empty


def test_giving_up_the_night_launch_is_no_break():
    random, time = np.random.default_rng(0), pd.date_range("2000", "2011-12-31", freq="12h")
    time = time[(time.hour == 12) | (time < "2008")]
    noon = time.hour == 12
    columns = {"station": "99001", "latitude": 45, "longitude": 0, "time": time}
    columns |= {"pressure (hPa)": 1000, KELVIN: 290 + random.normal(0, 2, len(time))}
    columns["dew_point_depression (K)"] = random.gamma(9, 0.4, len(time)) + 5 * noon
    assert sondebook.find_breaks(sondebook.read(pd.DataFrame(columns))).empty
