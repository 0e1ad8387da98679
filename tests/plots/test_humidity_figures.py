import io

import numpy as np
import pytest

from sondebook.core.break_table import break_table
from sondebook.methods.dai.breaks import DetectionSettings, monthly_frequencies
from sondebook.methods.dai.matching.estimate import MatchingSettings, estimate_matching
from sondebook.plots import changepoint_tests, humidity_adjustments, humidity_stages
from support.humidity_record import awkward_records, humidity_record, with_cold_cutoff


def test_cold_sampling_shows_the_cut_off():
    whole = humidity_record(years=4)
    stages = {"raw": with_cold_cutoff(whole, "1990", "1992"), "filled": whole}
    coldest, milder = humidity_stages.cold_sampling(stages).axes
    np.testing.assert_allclose(coldest.lines[0].get_ydata(), [0, 0, 100, 100])
    np.testing.assert_allclose(milder.lines[0].get_ydata(), 100)


def test_occurrence_frequencies_add_up():
    axes = humidity_stages.occurrence({"raw": humidity_record(years=2)}).axes[0]
    np.testing.assert_allclose(sum(line.get_ydata() for line in axes.lines), 100)


def test_the_arrows_of_matching_span_the_difference_at_their_rank():
    old = np.linspace(0, 10, 101)
    axes = humidity_adjustments.matching_by_rank(old, 3 * old).axes[0]
    labels = [text.get_text() for text in axes.texts if text.get_text()]
    assert labels == ["+3.0 K", "+11.0 K", "+19.0 K"]


@pytest.mark.parametrize("name", ["one sounding", "wind only"])
def test_every_figure_is_drawn_for_a_record_with_next_to_nothing(name):
    record, settings = awkward_records()[name], DetectionSettings()
    practice = np.zeros(record.sizes["time"], bool)
    stages = {"raw": record, "filled": record}
    matching = estimate_matching(record, break_table(), MatchingSettings())
    for figure in (
        humidity_stages.histograms(stages, 500, "relative_humidity"),
        humidity_stages.cold_sampling(stages),
        humidity_stages.sampling(stages),
        humidity_stages.monthly_series(stages, 500, []),
        changepoint_tests.kuiper_scans(record, settings),
        changepoint_tests.pmfred_fits(monthly_frequencies(record, "surface", settings).iloc[:, :1]),
        humidity_adjustments.practice_evidence(
            record, record.assign(dry_practice=("time", practice))
        ),
        humidity_adjustments.vapour_regressions(record, practice),
        humidity_adjustments.adjustment_curves(matching, "300", 12),
    ):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=20)
        assert image.getvalue().startswith(b"\x89PNG")
