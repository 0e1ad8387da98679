"""Should shifts or gross errors be treated first? (Browning and Hering 2014, section 4)"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from sondebook.quality.outliers import Calendar, outlier_scores
from sondebook.quality.sequence import ORDERS, treat
from sondebook.simulate.series.climates import MADE_UP_CLIMATES
from sondebook.simulate.series.draws import draws
from sondebook.simulate.series.errors import PAPER, Contaminated, StudySettings, contaminate
from sondebook.simulate.series.model import SeriesModel
from sondebook.stats.anova import anova
from sondebook.stats.changepoints.snht import snht_shifts

RESPONSES = ("TPR", "FPR", "efficiency")
FACTORS = ("order", "errors", "breaks")


def order_study(
    repetitions: Iterable[int],
    climates: Mapping[str, SeriesModel] = MADE_UP_CLIMATES,
    settings: StudySettings = PAPER,
) -> pd.DataFrame:
    """A row for each repetition, climate and order: true and false positives in %, and efficiency.

    The repetitions take the shares of errors and the numbers of breaks in turn.
    """
    cases = [
        {"errors": share, "breaks": count}
        for share in settings.error_percents
        for count in settings.break_counts
    ]
    rows = []
    for labels, time, clean, rng in draws(2, repetitions, climates, cases, settings):
        years = rng.uniform(0, settings.years, labels["breaks"]).tolist()
        series = contaminate(time, clean, years, labels["errors"], rng, settings)
        rows += [labels | scores for scores in _score_orders(series)]
    return pd.DataFrame(rows)


def _score_orders(series: Contaminated) -> Iterator[dict[str, Any]]:
    time, values, calendar = series.time, series.values, Calendar(series.time)
    for order in ORDERS:
        adjustment, rejected = treat(
            values,
            order.split("-"),
            lambda kept: snht_shifts(time, kept).adjustment(time),
            lambda kept: outlier_scores(calendar, kept)[1],
        )
        yield {
            "order": order,
            "TPR": 100 * rejected[series.is_error].mean(),
            "FPR": 100 * rejected[~series.is_error].mean(),
            "efficiency": series.efficiency(adjustment),
        }


def order_summary(results: pd.DataFrame, against: str | None = None) -> pd.DataFrame:
    """Means and standard errors by order, or those of its difference from the order ``against``.

    Every order treats the same series, so differences are far better known than the means.
    """
    scores = results.set_index(["order", "repetition", "climate"])[list(RESPONSES)]
    if against:
        others = [order for order in ORDERS if order != against]
        scores = pd.concat(
            {o: scores.loc[o] - scores.loc[against] for o in others}, names=["order"]
        )
    summary = scores.groupby("order", sort=False).agg(["mean", "sem", "median"])
    shown = [c for c in summary if c[1] != "median" or c[0] == "efficiency"]
    return summary[shown].rename(columns={"sem": "s.e."})


def order_anova(results: pd.DataFrame) -> pd.DataFrame:
    """The paper's three-way analyses of variance (section 4.3): F and p for each response."""
    tables = {name: anova(results, name, FACTORS)[["F", "p"]] for name in RESPONSES}
    return pd.concat(tables, axis="columns")
