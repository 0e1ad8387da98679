import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from sondebook.plots.series_studies import plot_algorithm_study, plot_order_study
from sondebook.simulate.series.algorithm_study import ALGORITHMS, algorithm_study, algorithm_summary
from sondebook.simulate.series.climates import MADE_UP_CLIMATES
from sondebook.simulate.series.errors import StudySettings
from sondebook.simulate.series.order_study import order_anova, order_study, order_summary
from sondebook.stats.anova import anova

ONE_CLIMATE = {"made-up oceanic": MADE_UP_CLIMATES["made-up oceanic"]}


def test_anova_of_an_unbalanced_design_is_statsmodels_type_two():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, [4, 3, 2], (300, 3)), columns=["a", "b", "c"])
    table["y"] = rng.normal(size=300) + 0.2 * table["a"] * table["c"]
    peer = anova_lm(ols("y ~ C(a) * C(b) * C(c)", table).fit(), typ=2)[:-1]
    np.testing.assert_allclose(anova(table, "y", "abc"), peer[["df", "F", "PR(>F)"]], rtol=1e-6)


def test_large_breaks_are_mended_and_the_trend_with_them():
    settings = StudySettings(break_sigmas=3, error_percents=(1,))
    results = algorithm_study(range(2), ONE_CLIMATE, settings)
    summary = algorithm_summary(results)
    assert list(summary.index) == list(ALGORITHMS)
    assert summary.loc["raw", "efficiency"] == 0
    for name in ("SNHT 365", "biweight SNHT 365", "PELT, calibrated"):
        assert summary.loc[name, "efficiency"] > 0.7
        assert summary.loc[name, "trend RMSE"] < summary.loc["raw", "trend RMSE"] / 3
    assert len(plot_algorithm_study(results).axes[0].get_yticks()) == len(ALGORITHMS)


def test_large_breaks_hide_small_errors_from_ran_sys():
    settings = StudySettings(break_sigmas=2, error_sigmas=(5, 0.5))
    results = order_study(range(24), ONE_CLIMATE, settings)
    difference = order_summary(results, against="sys-ran").loc["ran-sys", "TPR"]
    assert difference["mean"] < -3 * difference["s.e."]
    assert order_anova(results).loc["order", ("TPR", "p")] < 0.01
    assert results["FPR"].mean() < 0.05
    assert len(plot_order_study(results).axes[0].containers) == 4
    alone = order_study([5], ONE_CLIMATE, settings)
    pd.testing.assert_frame_equal(alone, results.query("repetition == 5").reset_index(drop=True))


def test_the_command_for_the_full_study_runs(monkeypatch, tmp_path, capsys):
    script = Path(__file__).parents[2] / "benchmarks/simulated/browning_studies.py"
    monkeypatch.setattr(sys, "argv", ["studies", "--repetitions", "1", "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    assert "Analysis of variance" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "algorithms.csv")) == 10 * len(ALGORITHMS)
    assert pd.read_csv(tmp_path / "orders.csv")["TPR"].mean() == pytest.approx(100, abs=0.1)
