"""Figures and the browser inspector. Each plot function takes an `ax` and returns it."""

from visualization.curves import plot_collapse_points, plot_curves, plot_phase_diagram
from visualization.network import plot_step, save_gif
from visualization.stages import plot_causes, plot_stages

__all__ = [
    "plot_causes",
    "plot_collapse_points",
    "plot_curves",
    "plot_phase_diagram",
    "plot_stages",
    "plot_step",
    "save_gif",
]
