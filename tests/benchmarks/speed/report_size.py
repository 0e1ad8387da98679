"""The size and the speed of report.html with many stations, all copies of a simulated one.

Run with ``python tests/benchmarks/speed/report_size.py [STATIONS]``. It needs Chromium.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2]))

from sondebook.api import folders
from sondebook.core.csv_text import write_csv
from sondebook.methods.joint.recipe import JOINT
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.run_folder import cache_folder
from sondebook.report.evidence import evidence_step
from sondebook.report.page import write_report
from sondebook.simulate.network import NetworkSettings, write_network
from sondebook.trends.monthly import monthly_anomalies
from support.browser import chromium, opened


def write_copies(run, evidence, count, folder):
    (model,) = run
    names = [f"S{number:04d}" for number in range(count)]
    for table in ("breaks.csv", "trends.csv"):
        rows = pd.read_csv(run.folder / table)
        write_csv(folder / table, pd.concat(rows.assign(station=name) for name in names))
    stations = {
        name: run.info["stations"][model]
        | {"latitude": n % 25 * 6 - 72, "longitude": n * 360 / count - 180}
        for n, name in enumerate(names)
    }
    monthly = dict.fromkeys(names, monthly_anomalies(run[model].load()))
    start = time.process_time()
    write_report(folder, monthly, run.info | {"stations": stations}, dict.fromkeys(names, evidence))
    print(f"Written in {time.process_time() - start:.1f} s of processor time")


def busy_seconds(session):
    metrics = session.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")


def main(folder, count):
    network = folder / "network"
    write_network(NetworkSettings(stations=1, years=40, levels=19), network)
    history = [network / "history.csv"]
    run = folders.run(network, folder / "run", history=history)
    with Pipeline([network], cache_folder(run.folder), history=history) as pipeline:
        evidence = pipeline.get(evidence_step(JOINT), pipeline.stations[0])
    write_copies(run, evidence, count, folder)
    report = folder / "report.html"
    print(f"{count:,} stations of 40 years: {report.stat().st_size / 1e6:.1f} MB")
    with chromium() as browser:
        start = time.perf_counter()
        with opened(browser, report) as page:
            page.locator("#series").wait_for()
            print(f"First figure after {time.perf_counter() - start:.1f} s")
            start = time.perf_counter()
            page.locator("#stations tbody tr").last.click()
            page.locator("#station h2", has_text=f"S{count - 1:04d}").wait_for()
            print(f"Another station after {time.perf_counter() - start:.1f} s")
            session = page.context.new_cdp_session(page)
            session.send("Performance.enable", {"timeDomain": "threadTicks"})
            for name, act in [
                ("Opening", lambda: (page.reload(), page.locator("#plot").wait_for())),
                ("The next station", lambda: page.click("#next-station")),
                ("A decision", lambda: page.click("#decide")),
            ]:
                before = busy_seconds(session) if name != "Opening" else 0
                act()
                page.wait_for_timeout(1000)
                print(
                    f"{name}: {busy_seconds(session) - before:.2f} s of the page's processor time"
                )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1000)
