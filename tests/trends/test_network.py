import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sondebook.trends.network import belt_profiles, trend_spread

RAW, ADJUSTED = np.array([-3.0, -1, 0, 1, 3, 9]), np.array([0.0, 1, 1, 1, 2, 7])
TRENDS = pd.DataFrame(
    {"variable": "t", "pressure": 300.0, "trend_raw": RAW, "trend": ADJUSTED, "longitude": 0.0}
).assign(latitude=[25, 40, 50, 60, 90, 0])


def test_spread_and_both_tests_by_hand():
    table = trend_spread(TRENDS).set_index("region")
    assert table["stations"].to_dict() == {"NH": 5, "Globe": 6}
    north = table.loc["NH"]
    assert (north["spread_raw"] ** 2, north["spread"] ** 2) == pytest.approx((5, 0.5))
    # With 4 and 4 degrees of freedom, P(F > f) = (1 + 3 f) / (1 + f)³.
    assert north["f_test_p"] == pytest.approx(2 * 31 / 11**3)
    assert north["levene_p"] == pytest.approx(stats.f_oneway([3, 1, 0, 1, 3], [1, 0, 0, 0, 1])[1])


def test_profiles_by_belt():
    table = belt_profiles(TRENDS).set_index("region")
    assert table["trend"].to_dict() == {"NH": 1, "Tropics": 7, "Globe": 2}
