import io

import numpy as np
import pytest

from sondebook.archive.soundings.merge import merge_profiles
from sondebook.archive.soundings.record import to_record
from sondebook.plots import archive
from support.soundings import launch_times, make_profiles


def test_the_merge_shows_each_month_by_its_source():
    parts = [make_profiles(launch_times(10)), make_profiles(launch_times(40), seed=1)]
    figure = archive.plot_merge(parts, merge_profiles(parts))
    heights = [patch.get_data().values.tolist() for patch in figure.axes[-1].patches]
    assert heights == [[20, 0], [62, 18]]


@pytest.mark.parametrize("variables", [(), ("wind_speed",)])
def test_one_bare_sounding_without_a_position_can_be_drawn(variables):
    profiles = make_profiles(["2020-01-31T06"], "$\\x", latitude=np.nan, variables=variables)
    record = to_record(profiles)
    for figure in (
        archive.plot_sounding(profiles),
        archive.plot_coverage({"$\\x$": record}),
        archive.plot_launch_series(record),
    ):
        figure.savefig(io.BytesIO())
        assert figure.axes[0].get_ylabel()
