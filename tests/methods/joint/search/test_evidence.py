import numpy as np
import pandas as pd
import pytest

from sondebook.methods.joint.search.evidence import _running_maximum


@pytest.mark.parametrize("width", [1, 3, 21])
@pytest.mark.parametrize("rows", [1, 5, 200])
def test_the_running_maximum_is_that_of_pandas(rows, width):
    random = np.random.default_rng(rows)
    values = np.where(random.random((rows, 4)) < 0.6, np.nan, random.normal(size=(rows, 4)))
    expected = pd.DataFrame(values).rolling(width, min_periods=1, center=True).max()
    np.testing.assert_array_equal(_running_maximum(values, width), expected)
