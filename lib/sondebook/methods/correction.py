"""Physics before statistics: the RS92's dry bias is corrected before any break is sought."""

from sondebook.adjust.nrbc import apply_nrbc
from sondebook.methods.recipe import Step
from sondebook.methods.screening import SCREENED
from sondebook.physics.nrbc import NrbcSettings

CORRECTED = Step("corrected", apply_nrbc, (SCREENED, NrbcSettings), cached=False)
