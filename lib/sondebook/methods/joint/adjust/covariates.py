"""What each sounding's adjustment depends on."""

from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import TEMPERATURE
from sondebook.core.levels import with_surface
from sondebook.methods.joint.adjust.offsets import DRIFT
from sondebook.methods.joint.adjust.undetected import Undetected
from sondebook.methods.joint.series.launches import launch_sign, solar_heating
from sondebook.methods.joint.series.monthly import row_means

Floats = NDArray[np.floating]

_DAY = np.timedelta64(1, "D")


class Covariates:
    """Each sounding's segment, its place in that, its sun and its launch series."""

    def __init__(
        self, record: xr.Dataset, offsets: xr.Dataset, segment: NDArray[np.intp] | None = None
    ) -> None:
        self.time = record["time"].to_numpy()
        self.temperature = with_surface(record, TEMPERATURE)
        starts = offsets["start"].to_numpy()
        own = np.maximum(np.searchsorted(starts, self.time, side="right") - 1, 0)
        self.segment = own if segment is None else segment
        series = record["series"].to_numpy()
        if "end" in offsets:
            self.half = launch_sign(self.time, series)[0] / 2
        else:  # an older adjustment, which was estimated by the series alone
            self.half = np.select([series == 12, series == 0], [0.5, -0.5], 0).astype("f4")
        self.undetected = Undetected(offsets, self.time)
        self.light = solar_heating(record)
        edges = np.searchsorted(self.segment, np.arange(len(starts) + 1))
        self.spans = [slice(a, b) for a, b in pairwise(edges)]
        ends = offsets["end"].to_numpy() if "end" in offsets else starts
        through = (self.time - starts[self.segment]) / np.maximum(ends - starts, _DAY)[self.segment]
        self.position = (through.clip(0, 1) - 0.5).astype("f4")
        """From -½ at the start of its segment to ½ at the end."""

    def factors(self, offsets: xr.Dataset, name: str) -> dict[str, Floats]:
        """What each of a variable's terms is multiplied by; an older adjustment has no drifts."""
        terms = {
            "night": np.ones_like(self.light),
            "solar": self.light,
            "series": self.half,
            f"night{DRIFT}": self.position,
            f"solar{DRIFT}": self.position * self.light,
        }
        return {f"{name}_{t}": factor for t, factor in terms.items() if f"{name}_{t}" in offsets}

    def total(self, terms: list[Floats], factors: list[Floats]) -> Floats:
        """On (time, level): the sum of (segment, level) terms, each times its factor."""
        stacked, by_time = np.stack(terms, axis=1).astype("f4"), np.column_stack(factors)
        return np.concatenate([by_time[s] @ t for s, t in zip(self.spans, stacked, strict=True)])

    def spread(self, members: list[Floats], factors: list[Floats]) -> Floats:
        """The standard deviation of that sum, for terms on (member, segment, level)."""
        stacked = np.stack(members).transpose(2, 3, 0, 1)
        moments = stacked @ stacked.mT / stacked.shape[-1]
        pairs = [(i, j) for i in range(len(factors)) for j in range(i + 1)]
        variance = self.total(
            [moments[..., i, j] * (1 if i == j else 2) for i, j in pairs],
            [factors[i] * factors[j] for i, j in pairs],
        )
        return np.sqrt(np.maximum(variance, 0))

    def segment_means(self, values: Floats) -> Floats:
        """Each (time, level) value replaced by its segment's mean; 0 where that has none."""
        means = [row_means(values[span].T) for span in self.spans]
        return np.array(means)[self.segment]
