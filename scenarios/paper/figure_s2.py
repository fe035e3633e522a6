"""Supplement, Figure 2: the graphical solution for a jump and for a continuous transition."""

import numpy as np
import pandas as pd

from abm import Fixed, Mass, Regular
from scenarios.paper.common import WIDE, Drawing, Effort, equations, footnote
from visualization.style import INK, panels


def draw(effort: Effort) -> Drawing:
    figure, axes = panels(2, size=WIDE)
    frames = []
    for letter, ax, (q2, above, below, reach) in zip(
        "ab", axes, [(1, 0.26, 0.22, 0.9), (0, 0.13, 0.07, 0.4)], strict=True
    ):
        system = equations(Regular(5), Mass([1, q2]), Regular(2), Fixed(1))
        p_c, f = system.transitions()[0].p, np.linspace(0, reach, 201)
        ax.plot(f, f, color=INK, linewidth=0.7)
        for p, dashes in ((above, "--"), (p_c, "-"), (below, "-.")):
            frames.append(pd.DataFrame({"q2": q2, "p": p, "f": f, "F": system.F(f, p)}))
            ax.plot(f, frames[-1]["F"], dashes, label=f"$p{'_c' * (p == p_c)}$ = {p:.5g}")
        ax.set(title=f"({letter}) $q(2)$ = {q2}", xlabel="$f_A$", ylabel="$F(f_A)$", xlim=(0, reach), ylim=(0, reach))
        ax.legend(loc="upper left")
    footnote(figure, "Theory alone. The thin line is the identity.")
    caption = (
        "Mass rule. At a jump F touches the identity above zero; at a continuous transition it does so at the origin."
    )
    return Drawing(figure, caption, pd.concat(frames, ignore_index=True))
