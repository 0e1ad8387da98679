"""What is climate must stay, in made-up networks of monthly means."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sondebook.methods.joint.model.members import Breaks, as_member
from sondebook.methods.joint.recipe import JOINT
from sondebook.pipeline.pipeline import Pipeline

MONTHS = pd.date_range("1980", "2009-12", freq="MS")
DECADES, STATIONS = np.arange(-len(MONTHS), 0) / 120, np.arange(8)


def adjusted(folder, signal, seed=0):
    """The breaks, and what is added on (station, month); ``signal`` is on the same axes."""
    random = np.random.default_rng(seed)
    kelvin = 250 + random.normal(0, 0.8, len(MONTHS)) + random.normal(0, 0.3, signal.shape) + signal
    columns = {"time": MONTHS.strftime("%Y-%m"), "pressure (hPa)": 500}
    parts = [
        columns
        | {"station": f"9900{i}", "latitude": 45 + 1.5 * i, "longitude": 10 + 4 * (i % 2)}
        | {"temperature (K)": row}
        for i, row in enumerate(kelvin)
    ]
    folder.mkdir(exist_ok=True)
    pd.concat(map(pd.DataFrame, parts)).to_parquet(folder / "in.parquet")
    with Pipeline([folder / "in.parquet"], folder / "cache") as pipeline:
        breaks, records = (pipeline.results(s).values() for s in (JOINT.breaks, JOINT.adjusted))
        values = [record["air_temperature"].sel(pressure=500) for record in records]
        return pd.concat(breaks), np.array(values) - kelvin


def test_a_gradient_of_warming_stays_while_the_steps_among_it_go(tmp_path):
    dates = -2.6 + 0.3 * np.array([0, 4, 2, 6, 1, 5, 3, 7])[:, None]
    bias = (-1.0) ** (STATIONS[:, None] // 2) * (dates > DECADES)
    warming = 0.5 * STATIONS / STATIONS.max()
    breaks, added = adjusted(tmp_path, bias + np.outer(warming, DECADES))
    trends = warming + np.polyfit(DECADES, (bias + added).T, 1)[0]
    assert len(breaks) == 8
    assert np.polyfit(warming, trends, 1)[0] == pytest.approx(1, abs=0.1)


def test_a_shift_of_the_whole_region_stays(tmp_path):
    _, added = adjusted(tmp_path, np.tile(0.8 * (DECADES > -1.5), (8, 1)))
    assert np.abs(added).max() < 0.08


def test_a_year_is_too_short_for_a_wave_to_take_part_of_a_step():
    values = 2.0 * (np.arange(12) >= 6) + 3 * np.cos(2 * np.pi * np.arange(12) / 12)
    series = SimpleNamespace(
        values=values[None], months=np.arange(12), channels=np.array([1]), hour_changes=np.zeros(0)
    )
    vars(series).update(place=(0, 0), first=0, sampling=np.zeros((1, 12)), checksum=values)
    series.imbalance = np.zeros(12)
    assert as_member(series, Breaks()).anomalies[0] == pytest.approx(values - 1, abs=1e-5)


def test_a_step_that_varies_with_the_seasons_is_one_break(tmp_path):
    signal = np.zeros((8, len(MONTHS)))
    signal[0] = (1.5 + 1.5 * np.cos(2 * np.pi * MONTHS.month / 12)) * (MONTHS >= "2004-11")
    breaks, _ = adjusted(tmp_path, signal)
    (date,) = breaks["date"]
    assert abs(date - pd.Timestamp("2004-11-01")) < pd.Timedelta(days=70)
