"""How many plain steps each method finds within 90 days, at a lone station and at one of a pair.

python tests/benchmarks/simulated/plain_steps.py
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import pandas as pd

from sondebook.methods.catalogue import METHODS
from sondebook.pipeline.pipeline import Pipeline

sys.path.insert(0, str(Path(__file__).parents[2]))
from support.plain_steps import STEP_DATE, plain_record

rows = []
for seed, (stations, levels, kelvin) in enumerate(product((1, 2), (1, 2, 3, 5), (1.5, 2, 3)), 101):
    with tempfile.TemporaryDirectory() as scratch:
        plain_record(seed, levels, kelvin, stations).to_parquet(path := Path(scratch, "in.parquet"))
        pipeline = Pipeline([path], Path(scratch, "cache"))
        for method in ("joint", "snht"):
            dates = pipeline.get(METHODS[method].breaks, pipeline.stations[0])["date"]
            near = abs(dates - STEP_DATE) <= pd.Timedelta(days=90)
            rows.append((method, stations, 1, near.any(), dates[~near].nunique()))
table = pd.DataFrame(rows, columns=["method", "stations", "records", "found", "other dates"])
print(table.groupby(["method", "stations"]).sum().to_string())
