"""The tutorial works as printed, and its interval holds the simulated station's true trend."""

import re
import shlex
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from sondebook.cli.app import app
from sondebook.simulate.truth import Truth

PAGE = Path(__file__).parents[2] / "book" / "manual" / "tutorial.md"


def test_the_tutorial_leads_to_an_interval_around_the_true_trend(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if language == "python":
            exec(code, names)
        else:
            done = CliRunner().invoke(app, shlex.split(code)[1:])
            assert done.exit_code == 0, done.output

    true = Truth(Path("my-station")).record(names["name"])["air_temperature"].sel(pressure=300)
    monthly = true.to_series().resample("MS").mean().dropna()
    anomaly = monthly - monthly.groupby(monthly.index.month).transform("mean")
    slope = np.polyfit(monthly.index.year / 10 + monthly.index.month / 120, anomaly, 1)[0]
    low, high = map(float, re.search(r"from (\S+) to (\S+)", capsys.readouterr().out).groups())
    assert low < slope < high < low + 2
    manual = PAGE.with_name("trends.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    warming, uncertainty = map(float, capsys.readouterr().out.split())
    assert abs(warming) < 4 and 0 < uncertainty < 2
    assert Path("temperature.png").is_file() and Path("result/report.html").is_file()
