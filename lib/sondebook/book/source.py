"""The book's data: where it comes from, and the stages computed from it."""

import os
import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from sondebook.api.folders import Run, run
from sondebook.archive.soundings.describe import describe
from sondebook.book.figures import show_figure
from sondebook.book.inputs import history_files, project_root, source_folder
from sondebook.core.files import file_stem
from sondebook.methods.recipe import Given, Step
from sondebook.pipeline.pipeline import Pipeline
from sondebook.pipeline.run_folder import cache_folder
from sondebook.pipeline.workers import Workers
from sondebook.plots.style import use_style
from sondebook.simulate.truth import Truth

_DESCRIPTION = Step("description", describe, (Given.PROFILES,))
_LACKS = {
    "truth": "Only a simulated network has a known truth, so this check is left out.",
    "network": "This needs a network of stations, and the source has too few.",
    "history": "The source has no sonde history, so this is left out.",
}
_FEWEST_FOR_A_NETWORK = 3


class Book:
    """A source of soundings, and the pipeline that the chapters share through its cache."""

    def __init__(self, source: Path, output: Path) -> None:
        self.source, self.output = source, output
        self.truth = Truth(source) if (source / "truth").is_dir() else None
        # New processes would run a chapter's script again from the top; a notebook has no script.
        self._workers = None if "ipykernel" in sys.modules else 1
        self._history_files = history_files(source)
        self.pipeline = Pipeline(
            [source],
            cache_folder(output),
            history=self._history_files,
            workers=Workers(self._workers),
        )
        self.pipeline.close()
        self.history, self.inputs = self.pipeline.history, self.pipeline.files

    @cached_property
    def stations(self) -> pd.DataFrame:
        """What each station's merged files hold."""
        return pd.DataFrame(list(self.run(_DESCRIPTION).values())).set_index("station")

    @cached_property
    def simulated(self) -> bool:
        """Whether any of the soundings are simulated."""
        return bool(self.stations["simulated"].any())

    @cached_property
    def example(self) -> str:
        """The station to show: the one with the most known changes, else the most soundings."""
        known = self.truth.breaks if self.truth else self.history
        changes = known.groupby("station")["date"].nunique()
        ranked = self.stations.assign(changes=changes).fillna({"changes": 0})
        return str(ranked.sort_values(["changes", "soundings"], kind="stable").index[-1])

    def get(self, step: Step, station: str | None = None) -> Any:
        """One station's result, by default the example's."""
        with self.pipeline:
            return self.pipeline.get(step, station or self.example)

    def run(self, step: Step) -> Mapping[str, Any]:
        """Run a step for every station; the results are read from the cache when asked for."""
        with self.pipeline:
            failures = self.pipeline.run(step)
        for station, failure in failures.items():
            print(f"Station {station} failed and is left out: {failure.reason}")
        return self.pipeline.results(step, (s for s in self.pipeline.stations if s not in failures))

    def write_dataset(self) -> Run:
        """Write the dataset from the stages in the cache, as ``sondebook run`` does."""
        return run(self.source, self.output, history=self._history_files, workers=self._workers)

    def has(self, need: Literal["truth", "network", "history"]) -> bool:
        """Tell whether the source has it, and say so in one line if not."""
        present = {
            "truth": self.truth is not None,
            "network": len(self.pipeline.stations) >= _FEWEST_FOR_A_NETWORK,
            "history": len(self.history) > 0,
        }[need]
        if not present:
            print(_LACKS[need])
        return present

    def show(self, figure: Figure, caption: str, alt: str, simulated: bool | None = None) -> None:
        """Display a figure with its caption and alternative text, labelled if it is simulated."""
        show_figure(figure, caption, alt, self.simulated if simulated is None else simulated)


def open_book() -> Book:
    """Open the source that ``SONDEBOOK_DATA`` names; without it, the simulated network."""
    use_style()
    pd.set_option("display.max_colwidth", 100, "display.width", 160)
    data = Path(os.environ.get("SONDEBOOK_WORK") or project_root() / "data")
    source = source_folder(os.environ.get("SONDEBOOK_DATA", ""), data)
    return Book(source, data / "output" / file_stem(source.name))
