"""Figure 1: the rules, on systems small enough to check by eye."""

import pandas as pd

import abm
from scenarios.paper.common import Drawing, Effort
from visualization import plot_step
from visualization.network import state_legend
from visualization.style import panels

PLACES = [(0, 3), (1, 4), (1, 2.2), (2, 3.1), (0, 1.2), (2.6, 1.7), (3.2, 0.6), (2.2, 0), (4, 0), (4, 1.4), (3.8, 3.6)]
LINKS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (5, 6), (6, 7), (6, 8), (8, 9), (5, 10)]
SUPPLIES = [
    ("A0", "B1"),
    ("A0", "B2"),
    ("A0", "B3"),
    ("A1", "B1"),
    ("A2", "B1"),
    ("A3", "B2"),
    ("A4", "B2"),
    ("A5", "B3"),
    ("A6", "B3"),
]


def internal_example(rule: abm.InternalRule) -> abm.Result:
    nodes = pd.DataFrame([(number, x, y) for number, (x, y) in enumerate(PLACES)], columns=["id", "x", "y"])
    return abm.simulate(abm.System([abm.Layer("A", nodes, LINKS, rule=rule)]), abm.NodeShock("A", [5]))


def supply_example(threshold: int) -> abm.Result:
    """Each node of B has three suppliers. Those of A lie outside the picture, so here A needs nothing."""
    layers = [abm.Layer("A", ["A1", "A2", "A3", "A0", "A4", "A5", "A6"]), abm.Layer("B", ["B1", "B2", "B3"])]
    system = abm.System(layers, [abm.Supply("A", "B", SUPPLIES, {"B": abm.Fixed(threshold)})])
    return abm.simulate(system, abm.NodeShock("A", ["A1", "A2", "A4", "A5"]))


def draw(effort: Effort) -> Drawing:
    examples = {
        "(a) I: giant component": internal_example(abm.GiantComponent()),
        "(a) II: mass, $q = [1, 1, 1, 0]$": internal_example(abm.Mass([1, 1, 1, 0])),
        "(a) III: k-core, $k^* = 2$": internal_example(abm.KCore(abm.Fixed(2))),
        "(b) supply, $k_s^* = 1$": supply_example(1),
        "(c) supply, $k_s^* = 2$": supply_example(2),
    }
    figure, axes = panels(3, 2, size=(7.0, 5.2))
    for (title, result), ax in zip(examples.items(), axes, strict=False):
        plot_step(result, ax=ax).set_title(title)
        ax.legend([], []).remove()
    axes[-1].set_axis_off()
    axes[-1].legend(handles=state_legend(["functional", "shock", "supply", "internal"]), loc="center", fontsize=9)
    caption = (
        "The three internal rules after one node is shocked, and the external rule. Each panel is the end of "
        "a real run."
    )
    return Drawing(figure, caption, None)
