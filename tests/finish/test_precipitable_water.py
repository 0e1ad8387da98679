"""Which soundings give a precipitable water, and how much."""

import numpy as np
import pytest
from metpy import calc
from metpy.units import units

import sondebook
from sondebook.finish import precipitable_water
from support.soundings import igra_level, igra_sounding, read_content

# hPa: (°C, depression in K); the moist layer at 780 hPa lies between the mandatory levels.
ASCENT = {
    990: (25, 4),
    925: (20, 5),
    850: (15, 12),
    780: (10, 0),
    700: (5, 15),
    500: (-10, 10),
    400: (-22, 10),
    300: (-37, 10),
}


def homogenized(folder, ascent):
    levels = [
        igra_level(
            100 * pressure,
            -9999,
            10 * celsius,
            depression=-9999 if depression is None else 10 * depression,
            kind=21 if pressure == 990 else 20,
        )
        for pressure, (celsius, depression) in ascent.items()
    ]
    soundings = read_content(folder, igra_sounding(levels=levels))
    return sondebook.homogenize(soundings, "snht").isel(time=0)


def metpys_water(ascent):
    dew_point = [celsius - depression for celsius, depression in ascent.values()]
    return calc.precipitable_water(list(ascent) * units.hPa, dew_point * units.degC).m


def test_every_reported_level_counts(tmp_path):
    water = homogenized(tmp_path, ASCENT)["precipitable_water"]
    assert water == pytest.approx(metpys_water(ASCENT), rel=0.012)  # MetPy takes the mixing ratio


def test_a_column_without_mandatory_levels_has_an_uncertainty(tmp_path):
    station = homogenized(tmp_path, {p + 5 * (p != 990): values for p, values in ASCENT.items()})
    assert 0 < station["precipitable_water_uncertainty"] < station["precipitable_water"]
    assert station["precipitable_water_adjustment_uncertainty"] == 0


@pytest.mark.parametrize(
    "missing", [(400, 300), (990,), (780, 700)], ids=["ends too low", "begins too high", "gap"]
)
def test_a_column_with_too_little_humidity_has_none(tmp_path, missing):
    station = homogenized(tmp_path, ASCENT | {level: (ASCENT[level][0], None) for level in missing})
    assert np.isnan(station["precipitable_water"]) and np.isnan(station["precipitable_water_raw"])


@pytest.mark.parametrize(("level", "report"), [(850, (90, 70)), (780, (90, 70)), (780, (10, -20))])
def test_an_impossible_report_is_passed_over(tmp_path, level, report):
    water = homogenized(tmp_path, ASCENT | {level: report})["precipitable_water"]
    rest = {pressure: values for pressure, values in ASCENT.items() if pressure != level}
    assert water == pytest.approx(metpys_water(rest), rel=0.012)


@pytest.mark.parametrize("levels_at_once", [1, 13])
def test_the_water_is_the_same_however_the_record_is_cut(tmp_path, monkeypatch, levels_at_once):
    def sounding(day):
        levels = [
            igra_level(100 * hpa, -9999, 10 * celsius, depression=10 * (depression + day))
            for hpa, (celsius, depression) in ASCENT.items()
            if hpa != 780 or day % 2
        ]
        return igra_sounding(f"2020 01 {day:02} 12", levels)

    soundings = read_content(tmp_path, "".join(map(sounding, range(1, 8))))
    whole = sondebook.homogenize(soundings, "snht")
    monkeypatch.setattr(precipitable_water, "_LEVELS_AT_ONCE", levels_at_once)
    assert len(np.unique(whole["precipitable_water"].dropna("time"))) == 7
    assert sondebook.homogenize(soundings, "snht").identical(whole)
