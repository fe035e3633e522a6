"""Supplement, Figure 1: the k-core rule for supply thresholds 1 to 4."""

import numpy as np

from abm import Fixed, KCore, Regular
from scenarios.paper.common import Drawing, Effort, draw_both_layers, steady_states, twins, with_curves


def draw(effort: Effort) -> Drawing:
    systems = {
        f"kₛ* = {m}": twins(Regular(5), KCore(Fixed(2)), Regular(5), Fixed(m), effort.size) for m in (1, 2, 3, 4)
    }
    table, curves = steady_states(systems, np.linspace(0.2, 1, 41), effort)
    caption = "Steady state under the k-core rule. A node needs 2 of its 5 neighbours, and kₛ* of its 5 suppliers."
    return Drawing(draw_both_layers(table, curves, effort), caption, with_curves(table, curves))
