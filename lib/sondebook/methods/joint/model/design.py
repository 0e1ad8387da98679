"""All that may move a station and its neighbours, apart from noise and the course in question."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from sondebook.methods.joint.model import atmosphere
from sondebook.methods.joint.model.members import Member
from sondebook.methods.joint.model.services import Services
from sondebook.methods.joint.settings import SearchSettings, StepSettings

Floats = NDArray[np.floating]


def step_shapes(months: NDArray[np.int64], times: Floats) -> Floats:
    """On (month, step): the share of the month that lies after it."""
    return np.clip(months[:, None] + 1 - times, 0, 1)


class Design:
    """The nuisance terms. Each is a shape in time, at one member or at all of them."""

    def __init__(
        self,
        members: Sequence[Member],
        regional: Floats | None,
        prior: StepSettings,
        search: SearchSettings,
    ) -> None:
        """``regional`` holds further shapes of a bias that all the neighbours share.

        The search has none. It allows for shifts of the climate, so that it lists none as a break.
        """
        self.members, self.prior, self.months = members, prior, members[-1].months
        self.apart, self.services = (
            atmosphere.distances(members),
            Services([m.breaks for m in members], search),
        )
        count, months, services = len(members), self.months, self.services
        each, theirs = np.arange(count), services.owner < count - 1
        self.probability = services.probability
        others = [member.other_steps for member in members]
        eruptions = atmosphere.eruption_shapes(months)
        shifts = atmosphere.shift_dates(members) if regional is None else np.zeros(0)
        regional = np.zeros((len(months), 0)) if regional is None else regional
        parts = {
            "levels": (np.ones((len(months), count)), each),
            "trends": (np.tile((months[:, None] - months.mean()) / 120, count), each),
            "eruptions": (eruptions, np.full(eruptions.shape[1], count)),
            "other steps": (
                step_shapes(months, np.concatenate(others)),
                each.repeat([len(o) for o in others]),
            ),
            "lone launch": (members[-1].lone_launch, np.full(2, count - 1)),
            "shifts": (step_shapes(months, shifts), np.full(len(shifts), count)),
            "regional": (regional, np.full(regional.shape[1], count + 1)),
            "steps": (step_shapes(months, services.times), services.owner),
        }
        self.shapes = np.hstack([shapes for shapes, _ in parts.values()])
        self.owner = np.concatenate([owner for _, owner in parts.values()]).astype(np.intp)
        edges = np.cumsum([len(owner) for _, owner in parts.values()])
        self.columns = dict(zip(parts, np.split(np.arange(edges[-1]), edges[:-1]), strict=True))
        self.size = int(edges[-1] - (~theirs).sum())
        """The station's own steps come last, and only help to fit the noise."""
        trends = atmosphere.trend_covariance(members, self.apart, prior)
        self.correlation = block_diag(
            np.eye(count), trends, np.eye(edges[-2] - edges[1]), services.step_correlation()
        )
        """Of the terms' priors."""
        self.independent = block_diag(
            np.eye(count), np.linalg.inv(trends), np.eye(edges[-1] - edges[1])
        )
        """Its inverse, but with each step on its own."""
        self.segments = np.column_stack(
            [np.searchsorted(m.likely_steps, months + 0.5) for m in members]
        )
