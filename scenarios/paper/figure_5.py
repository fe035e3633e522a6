"""Figure 5: the phase diagram of the mass rule."""

from functools import cache

import pandas as pd

import theory
from abm import Fixed, Mass, Regular
from scenarios.paper.common import NARROW, Drawing, Effort, equations, footnote
from visualization.style import COLOURS, INK, panels

SUPPLY_LINKS = (1, 2, 3, 5, 10, 20, 50, 100, 300, 1000)


@cache
def boundary(k_s: int) -> theory.CriticalPoint:
    return theory.critical_point(lambda q2: equations(Regular(5), Mass([1, q2]), Regular(k_s), Fixed(1)), 0, 1)


def draw(effort: Effort) -> Drawing:
    data = pd.DataFrame([(k_s, *boundary(k_s)) for k_s in SUPPLY_LINKS], columns=["k_s", "q2", "p"])
    figure, (ax,) = panels(size=NARROW)
    ax.fill_between(data["k_s"], data["q2"], 1, color=COLOURS[1], alpha=0.15, linewidth=0)
    ax.fill_between(data["k_s"], 0, data["q2"], color=COLOURS[0], alpha=0.15, linewidth=0)
    ax.plot(data["k_s"], data["q2"], "o-", color=INK, markersize=3, clip_on=False)
    ax.text(1.6, 0.8, "discontinuous")
    ax.text(60, 0.3, "continuous")
    ax.set(xscale="log", xlim=(1, 1000), ylim=(0, 1), xlabel="$k_s$", ylabel="$q_c(2)$")
    footnote(figure, "Theory alone.")
    return Drawing(
        figure, "The q(2) above which the transition of Figure 4 is a jump, against the number of supply links.", data
    )
