"""The prior probability of a break at the start of each month."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.history.changes import documented_changes
from sondebook.methods.joint.model.members import Member
from sondebook.methods.joint.model.services import Services, lag_density
from sondebook.methods.joint.series.launches import in_months, month_start
from sondebook.methods.joint.settings import SearchSettings

Floats = NDArray[np.floating]


def network_hazard(
    own: Member, others: Sequence[Member], rate: float, settings: SearchSettings
) -> Floats:
    """The region's ``rate`` a month, with part of it moved to the changes of the same service."""
    months, stations = own.months, [member for member in others if not member.is_reference]
    if not stations:
        return np.full(len(months), rate)
    services = Services([member.breaks for member in (*stations, own)], settings)
    same, national = np.append(services.same[-1, :-1], 0), settings.national_chance
    flying = same[:-1] @ [member.flies_in(months) for member in stations]
    shared = same[services.owner] * services.probability
    changing = lag_density(months[:, None] - services.times) @ shared
    return rate * (1 - national * same.max()) + np.sqrt(national) * changing / (flying + 1)


def documented_hazard(
    months: NDArray[np.int64], history: pd.DataFrame, settings: SearchSettings
) -> Floats:
    """What the documented changes add to that."""
    if history.empty:
        return np.zeros(len(months))
    changes = documented_changes(history, tuple(month_start([months[0], months[-1] + 1])))
    first, last = (in_months(changes[f"date_{end}"].to_numpy()) for end in ("earliest", "latest"))
    inside = (months[:, None] > first - 1) & (months[:, None] < last + 1)
    spread = inside / np.maximum(inside.sum(axis=0), 1)
    return -np.log1p(-settings.documented_chance) * spread.sum(axis=1)
