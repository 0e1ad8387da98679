"""A chapter gets the example that it asks for, or the nearest, or a reason."""

import numpy as np
import pytest

from sondebook import InputError
from sondebook.book.source import Book
from sondebook.core.layout import DEPRESSION, DIRECTION, SPEED, TEMPERATURE
from support.soundings import igra_text, launch_times, make_profiles

LONG, WINDY, RARE = "ZZM00010001", "ZZM00010002", "ZZM00010003"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for index, (station, days, variables, levels) in enumerate(
        [
            (LONG, 366, [TEMPERATURE], [850.0, 500]),
            (WINDY, 31, [SPEED, DIRECTION], [700.0]),
            (RARE, 3, [TEMPERATURE], [100.0]),
        ]
    ):
        options = {"latitude": 10.0 * index, "variables": variables, "pressure": np.array(levels)}
        profiles = make_profiles(launch_times(days), station, **options)
        (source / f"{station}.txt").write_text(igra_text(profiles))
    return Book(source, tmp_path_factory.mktemp("output"))


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        ((TEMPERATURE, 850), (LONG, TEMPERATURE, 850)),
        ((TEMPERATURE, 100), (LONG, TEMPERATURE, 500)),
        ((TEMPERATURE, 100, RARE), (RARE, TEMPERATURE, 100)),
        ((TEMPERATURE, 850, WINDY), (LONG, TEMPERATURE, 850)),
        ((SPEED, 300), (WINDY, SPEED, 700)),
        ((DEPRESSION, 925), (LONG, TEMPERATURE, 850)),
    ],
)
def test_the_nearest_well_observed_series_stands_in_and_says_so(book, asked, given, capsys):
    assert book.pick(*asked) == given
    assert ("stands in" in capsys.readouterr().out) == (asked[:2] != given[1:])


def test_what_is_lacking_is_named(book, capsys):
    assert book.has(TEMPERATURE, 500, years=1) and book.has("network")
    assert not any([book.has(DEPRESSION), book.has(SPEED, 300), book.has(SPEED, years=1)])
    assert capsys.readouterr().out.splitlines() == [
        "The source has no dewpoint depression, so this is left out.",
        "The source has no wind speed at 300 hPa, so this is left out.",
        "No station has 12 months of wind speed, so this is left out.",
    ]
    with pytest.raises(InputError, match="'humdity' is none of"):
        book.has("humdity")


def test_a_script_ends_without_error_where_its_need_is_not_met(book, capsys):
    book.needs(TEMPERATURE, SPEED)
    with pytest.raises(SystemExit, match="0"):
        book.needs(TEMPERATURE, "history")
    assert "no sonde history, so the rest of this chapter" in capsys.readouterr().out
