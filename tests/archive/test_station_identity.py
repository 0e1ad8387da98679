"""Old ids, moves and twins, as a run meets them."""

from dataclasses import dataclass

import numpy as np
import pytest

import sondebook
from sondebook.core.settings import Section
from sondebook.methods.common import RECORD
from sondebook.methods.recipe import Given, Nearby, Step
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.selection import Selection

HEADER = "station,time,lat,lon,pressure (hPa),temperature (C)\n"


def save(path, launches):
    rows = (
        f"{station},2005-06-{day:02} 12:00,{north},10,{hpa},{celsius + warmer + day / 10}\n"
        for station, days, north, warmer in launches
        for day in days
        for hpa, celsius in ((850, 5), (500, -20))
    )
    path.write_text(HEADER + "".join(rows))
    return path


@pytest.mark.parametrize("named", ["99001", "99002", "ITM00099001"])
def test_any_id_of_a_joined_station_finds_its_history_and_breaks(tmp_path, named):
    data = save(tmp_path / "a.csv", [("99001", (1, 2, 3), 45, 0), ("99002", (4, 5, 6), 45.1, 0)])
    (history := tmp_path / "history.csv").write_text(f"station,date,sonde_code\n{named},2005-06,80")
    (breaks := tmp_path / "breaks.csv").write_text(f"station,date\n{named},2005-06-02\n")
    run = sondebook.run(data, tmp_path / "out", method="snht", history=history, breaks=breaks)
    assert run.breaks["station"].tolist() == ["99002"]
    pipeline = Pipeline(
        [data], tmp_path / "cache", history=[history], selection=Selection((named,))
    )
    assert pipeline.get(RECORD, "99002")["sonde_code"].values.tolist() == [80] * 6
    assert not pipeline.unused_rows()
    alone = sondebook.homogenize(sondebook.read(data), "snht", history=history)
    assert alone["sonde_code"].values.tolist() == [80] * 6


@pytest.mark.parametrize("files", [1, 2])
def test_a_move_is_a_documented_change(tmp_path, files):
    stays = [("99001", (1, 2, 3), 45, 0), ("99001", range(4, 11), 46.2, 0)]
    shares = [stays] if files == 1 else [stays[:1], stays[1:]]
    paths = [save(tmp_path / f"{number}.csv", own) for number, own in enumerate(shares)]
    pipeline = Pipeline(paths, tmp_path / "cache")
    station = pipeline.inventory.stations["99001"]
    assert (station.latitude, station.mobile) == (46.2, False)
    (move,) = pipeline.history.itertuples()
    assert (move.date, move.change, move.sets_sonde) == (
        np.datetime64("2005-06-04T12"),
        True,
        False,
    )


@dataclass(frozen=True)
class Reach(Section):
    section = "reach"
    radius_km: float = 500
    max_neighbours: int = 5


def same(profiles):
    return profiles.attrs["station"]


def names(neighbours):
    return sorted(neighbour.station for neighbour in neighbours)


def test_twins_are_never_each_others_neighbour(tmp_path):
    days = range(1, 4)
    network = [("99001", days, 45, 0), ("KXYZ", days, 45.1, 0.04), ("99002", days, 45, 0.6)]
    pipeline = Pipeline([save(tmp_path / "a.csv", network)], tmp_path / "cache")
    own = Step("own", same, (Given.PROFILES,))
    near = Step("near", names, (Nearby(own, Reach),))
    assert pipeline.get(near, "99001") == pipeline.get(near, "KXYZ") == ["99002"]
    assert pipeline.get(near, "99002") == ["99001", "KXYZ"]
    (note,) = pipeline.unused_rows()
    assert note.startswith("99001 and KXYZ hold the same soundings")
