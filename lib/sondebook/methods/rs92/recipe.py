"""Physics before statistics: the RS92's dry bias is corrected before any break is sought."""

from sondebook.methods.recipe import Step
from sondebook.methods.rs92.apply import apply_nrbc
from sondebook.methods.rs92.nrbc import NrbcSettings
from sondebook.methods.screening import SCREENED

CORRECTED = Step("corrected", apply_nrbc, (SCREENED, NrbcSettings), cached=False)
