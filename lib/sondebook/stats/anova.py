"""Analysis of variance with every interaction of a few factors."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special


def anova(table: pd.DataFrame, response: str, factors: Sequence[str]) -> pd.DataFrame:
    """Degrees of freedom, F and p of each term, given all terms that do not contain it (type II).

    >>> table = pd.DataFrame({"side": list("LLLRRR"), "y": [1, 2, 3, 5, 6, 7]})
    >>> anova(table, "y", ["side"]).round(3).loc["side"].tolist()
    [1.0, 24.0, 0.008]
    """
    rows = table.dropna(subset=response)
    groups = rows.groupby(list(factors))[response]
    cells = groups.agg(["mean", "size"]).reset_index()
    within = float(((rows[response] - groups.transform("mean")) ** 2).sum())
    residual_degrees = len(rows) - len(cells)
    root_size = np.sqrt(cells["size"].to_numpy())
    terms = [term for size in range(len(factors)) for term in combinations(factors, size + 1)]

    def misfit_and_rank(model: list[tuple[str, ...]]) -> tuple[float, int]:
        indicators = [pd.get_dummies(cells.groupby(list(term)).ngroup()) for term in model]
        design = np.column_stack([np.ones(len(cells)), *indicators]) * root_size[:, None]
        target = cells["mean"].to_numpy() * root_size
        coefficients, _, rank, _ = np.linalg.lstsq(design, target, rcond=1e-9)
        return float(((target - design @ coefficients) ** 2).sum()), int(rank)

    results = {}
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (without, lower), (with_term, higher) = map(misfit_and_rank, (others, [*others, term]))
        degrees, ratio = higher - lower, np.nan
        if degrees and within > 0:
            ratio = max(without - with_term, 0) / degrees / (within / residual_degrees)
        results[" × ".join(term)] = (
            degrees,
            ratio,
            special.fdtrc(degrees, residual_degrees, ratio),
        )
    return pd.DataFrame.from_dict(results, orient="index", columns=["df", "F", "p"])
