import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sondebook.methods.joint.quantile_bands import shift_at


@given(*[st.lists(st.floats(low, 30), min_size=7, max_size=7) for low in (0, -30)])
def test_no_value_overtakes_another(nodes, shifts):
    values = np.linspace(0, 40, 400)
    mapped = values + shift_at(values, np.sort(nodes), np.array(shifts))
    assert np.diff(mapped).min() > -1e-3
