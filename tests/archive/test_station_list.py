import pytest

from sondebook.archive.download.presets import LINDENBERG, PAPERS_STATIONS, TUCSON, preset_stations
from sondebook.archive.stations.listing import Search, read_station_list
from sondebook.core.errors import InputError
from sondebook.physics.sphere import distance_km
from support.igra_server import station_list

COUNTRIES = {"GM": "Germany", "US": "United States"}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "list.txt").write_bytes(station_list())
    return tmp_path / "list.txt"


def test_rows_are_read_with_states_ships_and_a_count_of_nameless_ones(path):
    table = read_station_list(path)
    assert table.loc[TUCSON].tolist() == ["TUCSON", "AZ", 32, -111, 100, 1960, 2025, 40000]
    assert table.loc["ZZV000SHIP1", ["latitude", "longitude", "elevation"]].isna().all()
    assert (len(table), table.attrs["rows_without_id"]) == (32, 1)


def test_a_list_saved_by_a_windows_editor_reads_the_same(path):
    clean = read_station_list(path)
    path.write_bytes(station_list().decode().replace("\n", " \r\n").encode("utf-16"))
    assert read_station_list(path).equals(clean)


def test_a_cut_off_row_is_named(path):
    path.write_bytes(station_list()[:130])
    with pytest.raises(InputError, match=r"list\.txt, line 2"):
        read_station_list(path)


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        (Search(["tucs"]), [TUCSON]),
        (Search(["72274", "gmm00010393"]), [LINDENBERG, TUCSON]),
        (Search(["2836"]), ["FIM00002836"]),
        (Search(["Sodankylä"]), ["ZZV000SHIP1"]),
        (Search(countries=["gm"]), [LINDENBERG, "GMM00010001"]),
        (Search(countries=["germany"], years="1980-2000"), [LINDENBERG]),
        (Search(box="-25,-10,170,-170"), ["FJM00091001", "TNM00091002"]),
        (Search(box="-25,-10,170,190"), ["FJM00091001", "TNM00091002"]),
        (Search(box="30,35,-180,180"), [TUCSON]),
        (Search(["date line"], box="-25,-10,-179,0"), ["TNM00091002"]),
        (Search(years="1959"), []),
    ],
)
def test_search(path, search, expected):
    assert list(search.apply(read_station_list(path), COUNTRIES).index) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"words": ["Tuscon"]}, "did you mean TUCSON"),
        ({"words": ["*"]}, "letter or a digit"),
        ({"countries": ["Germny"]}, "did you mean GERMANY"),
        ({"box": "55,45,0,10"}, "SOUTH,NORTH"),
        ({"box": "1,2,3"}, "SOUTH,NORTH"),
        ({"years": "2020-1980"}, "FIRST-LAST"),
    ],
)
def test_a_search_that_cannot_be_meant_says_why(path, options, message):
    with pytest.raises(InputError, match=message):
        Search(**options).apply(read_station_list(path), COUNTRIES)


def test_noaas_list_is_read_as_its_columns_say(shared):
    path = shared / "formats/igra2-station-list.txt"
    table = read_station_list(path)
    lines = [line for line in path.read_text().splitlines() if line[:11].strip()]
    by_column = [
        (x[:11], " ".join(x[41:71].split()), x[38:40].strip(), int(x[82:88])) for x in lines
    ]
    assert list(table[["name", "state", "soundings"]].itertuples(name=None)) == by_column
    near = table.loc[preset_stations("papers", table)[len(PAPERS_STATIONS) :]]
    assert len(near) == 16
    assert distance_km(near["latitude"], near["longitude"], 52.2, 14.1).max() < 750
