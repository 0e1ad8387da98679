"""Whose soundings a netCDF file holds, and what to cite for the methods."""

from collections.abc import Iterable

from sondebook.core.version import VERSION

_DAI = (
    "Dai et al. (2011), A new approach to homogenize daily radiosonde humidity data, "
    "J. Climate, doi:10.1175/2010JCLI3816.1"
)
_WANG = (
    "Wang et al. (2013), Radiation dry bias correction of Vaisala RS92 humidity data and its "
    "impacts on historical radiosonde data, J. Atmos. Oceanic Technol."
)
_BROWNING = (
    "Browning and Hering (2014), Simultaneous treatment of random and systematic errors in the "
    "historical radiosonde temperature archive, draft, Colorado School of Mines"
)
_MADONNA = (
    "Madonna et al. (2022), The new Radiosounding HARMonization (RHARM) data set, "
    "J. Geophys. Res. Atmos., doi:10.1029/2021JD035220"
)
_PAPERS = {
    "joint": {"Sampling fill": _DAI, "RS92 correction": _WANG, "Screening": _BROWNING},
    "dai": {"Method": _DAI, "RS92 correction": _WANG, "Screening": _BROWNING},
    "rharm": {"Method": _MADONNA, "Screening": _BROWNING},
    "snht": {"Method and screening": _BROWNING},
}


def named_providers(providers: Iterable[str]) -> str:
    """Each provider once.

    >>> named_providers(["GRUAN", "GRUAN"]), named_providers([])
    ('GRUAN', 'not stated in the input')
    """
    return "; ".join(dict.fromkeys(providers)) or "not stated in the input"


def credit(providers: Iterable[str], method: str) -> dict[str, str]:
    """The global attributes ``provider`` and ``references``."""
    lines = [
        "Cite the provider of the soundings, and these.",
        f"Software: sondebook {VERSION}, homogenized radiosonde records, method {method}",
        *(f"{part}: {paper}" for part, paper in _PAPERS.get(method, {}).items()),
    ]
    return {"provider": named_providers(providers), "references": "\n".join(lines)}
