"""Random errors by sonde type, and their correlation between levels, as measured in 2020.

Both tables come from the differences between neighbouring stations, after Wartenburger et al.
(2013); the manual's page on uncertainty has the method.
"""

from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.archive.history.sonde_codes import code_table
from sondebook.core.layout import MANDATORY_HPA, RELATIVE_HUMIDITY, UNKNOWN_SONDE

ANY, WIND = "any", "wind_component"
_FEWEST_STATIONS = 10  # a design choice: fewer tell more of their region than of their sonde


def _table(name: str) -> pd.DataFrame:
    with files("sondebook.methods.noise").joinpath(f"tables/{name}.csv").open("rb") as file:
        return pd.read_csv(file, comment="#", dtype={"sonde": str})


def random_error_table() -> pd.DataFrame:
    """The median ``random_error`` of the stations of each ``sonde``, ``variable`` and ``pressure``.

    It is in K, %RH or m/s, and holds the representativity of the places where a type is flown.
    """
    return _table("random_errors")


@cache
def _type_of(code: int) -> str:
    family = code_table()["vaisala_family"].get(code)
    return ANY if code == UNKNOWN_SONDE else family if isinstance(family, str) else str(code)


def sonde_types(codes: NDArray[np.integer]) -> NDArray[np.str_]:
    """The table's name for each code: Vaisala's family whatever the launcher, else the code.

    >>> sonde_types(np.array([123, 141, 177, -1])).tolist()
    ['RS41', 'RS41', '177', 'any']
    """
    distinct, which = np.unique(codes, return_inverse=True)
    return np.array([_type_of(code) for code in distinct.tolist()], str)[which]


def prevailing_type(codes: NDArray[np.integer]) -> str:
    """The type of most of some launches."""
    distinct, counts = np.unique(codes, return_counts=True)
    types, which = np.unique(sonde_types(distinct), return_inverse=True)
    return str(types[np.bincount(which, counts).argmax()])


@cache
def usual_error(variable: str, sonde: str = ANY) -> NDArray[np.float64]:
    """On the mandatory levels; for humidity, as a share of the reading.

    A level that a type lacks takes the error of all types, scaled as the type's other levels are.
    """
    column = "share" if variable == RELATIVE_HUMIDITY else "random_error"
    table = random_error_table()
    table = table[(table["variable"] == variable) & (table["stations"] >= _FEWEST_STATIONS)]
    by_type = table.pivot(index="pressure", columns="sonde", values=column)
    by_type = by_type.reindex(MANDATORY_HPA.astype(int))
    pooled = by_type[ANY]
    own = by_type.get(sonde, pooled)
    errors = own.fillna(pooled * (own / pooled).median()).to_numpy(copy=True)
    errors.flags.writeable = False
    return errors


@cache
def level_correlation(variable: str) -> NDArray[np.float64]:
    """Of the random errors, on (mandatory level, mandatory level).

    ``variable`` is ``air_temperature``, ``relative_humidity`` or ``wind_component``.

    >>> bool(0 < level_correlation("air_temperature")[4, 5] < 0.6)
    True
    """
    table = _table("level_correlations").set_index(["variable", "pressure"])
    values, vectors = np.linalg.eigh(table.loc[variable].to_numpy(float))
    # Medians taken cell by cell need not make a matrix that gives every sum a positive variance.
    matrix = vectors * np.maximum(values, 0) @ vectors.T
    matrix /= np.sqrt(np.outer(*[np.diag(matrix)] * 2))
    matrix.flags.writeable = False
    return np.asarray(matrix)


def error_of_sum(terms: NDArray[np.floating], variable: str) -> NDArray[np.floating]:
    """The random error of a weighted sum over levels, given weight times error on (..., level).

    >>> half = np.where(np.isin(MANDATORY_HPA, (500, 400)), 0.5, 0)
    >>> bool(0.5**0.5 < error_of_sum(half, "air_temperature") < 1)
    True
    """
    spread = terms @ level_correlation(variable).astype(terms.dtype)
    return np.asarray(np.sqrt(np.maximum(np.vecdot(spread, terms), 0)))
