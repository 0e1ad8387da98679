"""The cold and dry sampling fill, which the Dai and the joint method both build on."""

from sondebook.methods.fill.dry_practice import PracticeSettings, practice_in_force
from sondebook.methods.fill.sampling_fill import fill_sampling
from sondebook.methods.fill.vapour_regression import FillSettings, fit_regressions
from sondebook.methods.recipe import Nearby, Step
from sondebook.methods.rs92.recipe import CORRECTED

DRY_PRACTICE = Step("dry_practice", practice_in_force, (CORRECTED, PracticeSettings))


def fill_steps(source: Step, prefix: str = "") -> tuple[Step, Step]:
    """The steps that fit the regressions to a record, and that fill it."""
    regressions = Step(
        f"{prefix}regressions", fit_regressions, (source, DRY_PRACTICE, FillSettings)
    )
    needs = (source, DRY_PRACTICE, regressions, Nearby(regressions, FillSettings), FillSettings)
    return regressions, Step(f"{prefix}filled", fill_sampling, needs)


REGRESSIONS, FILLED = fill_steps(CORRECTED)
