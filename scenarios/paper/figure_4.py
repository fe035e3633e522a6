"""Figure 4: under the mass rule the transition can be continuous."""

import numpy as np

from abm import Fixed, Mass, Regular
from scenarios.paper.common import Drawing, Effort, draw_both_layers, steady_states, twins, with_curves


def draw(effort: Effort) -> Drawing:
    systems = {
        f"q(2) = {q2}": twins(Regular(5), Mass([1, q2]), Regular(2), Fixed(1), effort.size) for q2 in (0.3, 0.85)
    }
    table, curves = steady_states(systems, np.linspace(0.1, 0.4, 31), effort)
    caption = (
        "Mass rule: lone nodes fail, pairs fail with probability q(2), and larger components survive. A node "
        "needs 1 of its 2 suppliers."
    )
    return Drawing(draw_both_layers(table, curves, effort), caption, with_curves(table, curves))
