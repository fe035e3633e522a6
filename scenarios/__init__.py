"""Scenario files, data readers, simulation against theory, and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.collapse import Collapses, collapse_points
    from scenarios.contagion import contagion_window
    from scenarios.datasets import fetch
    from scenarios.exports import write_csv, write_graphml
    from scenarios.loading import load
    from scenarios.prediction import Prediction
    from scenarios.protection import Protection, protect
    from scenarios.ranking import rank
    from scenarios.reading.read import read_links, read_nodes
    from scenarios.scenario import Scenario
    from scenarios.sweeps import Sweep, sweep

__all__ = [
    "Collapses",
    "Prediction",
    "Protection",
    "Scenario",
    "Sweep",
    "collapse_points",
    "contagion_window",
    "fetch",
    "load",
    "protect",
    "rank",
    "read_links",
    "read_nodes",
    "sweep",
    "write_csv",
    "write_graphml",
]

_HOMES = {
    "Protection": "protection",
    "protect": "protection",
    "rank": "ranking",
    "contagion_window": "contagion",
    "write_csv": "exports",
    "write_graphml": "exports",
    "Collapses": "collapse",
    "collapse_points": "collapse",
    "Sweep": "sweeps",
    "sweep": "sweeps",
    "Prediction": "prediction",
    "Scenario": "scenario",
    "fetch": "datasets",
    "load": "loading",
    "read_links": "reading.read",
    "read_nodes": "reading.read",
}


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `knockon --help` imports nothing heavy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'scenarios' has no attribute {name!r}")
    return getattr(import_module(f"scenarios.{_HOMES[name]}"), name)
