import numpy as np
import pandas as pd
import pytest

from sondebook.methods.dai.detection.critical_simulation import EXPERIMENTS, SEED, simulate_maxima
from sondebook.methods.dai.detection.critical_values import (
    kuiper_critical_value,
    pmfred_critical_value,
    read_table,
)

LOOK_UP = {"kuiper": kuiper_critical_value, "pmfred": pmfred_critical_value}


@pytest.mark.parametrize("test", EXPERIMENTS)
def test_the_table_has_the_generators_grid(test):
    experiment = EXPERIMENTS[test]
    grid = pd.MultiIndex.from_product([experiment.sizes, experiment.autocorrelations])
    assert read_table(test).index.tolist() == grid.tolist()


@pytest.mark.parametrize(("test", "size"), [("kuiper", 150), ("pmfred", 20)])
def test_the_generator_reproduces_a_shipped_row(test, size):
    maxima = simulate_maxima(test, size, [0], EXPERIMENTS[test].runs)[0]
    row = read_table(test).loc[size, 0]
    np.testing.assert_allclose(np.quantile(maxima, row.index), row, rtol=1e-4)


@pytest.mark.parametrize(("test", "size"), [("kuiper", 620), ("pmfred", 330)])
def test_values_between_grid_points_give_their_false_alarm_rate(test, size):
    autocorrelations, runs = [0.1, 0.65], 4000
    maxima = simulate_maxima(test, size, autocorrelations, runs, seed=SEED + 1)
    for autocorrelation, sample in zip(autocorrelations, maxima, strict=True):
        rate = np.mean(sample > LOOK_UP[test](size, autocorrelation, 0.95))
        assert rate == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / runs))


def test_pmfred_values_agree_with_rhtests(shared):
    peer = pd.read_csv(shared / "reference/pmfred/critical_values_95.csv")
    ours = list(map(pmfred_critical_value, peer["N"], peer["phi"]))
    np.testing.assert_allclose(ours, peer["cv95"], rtol=0.015)


def test_beyond_the_table_kuiper_falls_with_the_root_of_the_size():
    assert kuiper_critical_value(4 * 2190, -0.3) == pytest.approx(
        kuiper_critical_value(2190, 0) / 2
    )


def test_refuses_a_level_that_was_not_simulated():
    with pytest.raises(ValueError, match="one of"):
        kuiper_critical_value(900, 0, 0.97)
