"""The frame of every command's `--plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.scenario import Scenario


@contextmanager
def plotted(scenario: Scenario, path: Path, subtitle: str = "", **layout: Any) -> Iterator[list[Any]]:
    """Axes to draw on, laid out as by `panels`. They are then titled after the scenario, and saved."""
    from visualization.style import literal, panels, save_figure

    figure, axes = panels(**layout)
    yield axes
    figure.suptitle(f"{literal(scenario.title or scenario.source)}\n{subtitle}".strip(), fontsize=10)
    save_figure(figure, path)
