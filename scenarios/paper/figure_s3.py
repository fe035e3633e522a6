"""Supplement, Figure 3: the graphical solution for the bipartite system."""

import numpy as np
import pandas as pd

from abm import NoRule, Regular, Smoothstep
from scenarios.paper.common import WIDE, Drawing, Effort, equations, footnote
from visualization.style import INK, panels


def draw(effort: Effort) -> Drawing:
    figure, axes = panels(2, size=WIDE)
    f, frames = np.linspace(0.02, 1, 246), []
    for letter, ax, k_s in zip("ab", axes, (7, 8), strict=True):
        system = equations(None, NoRule(), Regular(k_s), Smoothstep())
        shares = (0.8, 0.7, 0.6) if k_s == 7 else (0.75, system.transitions()[0].p, 0.72)
        ax.axhline(1, color=INK, linewidth=0.7)
        for p, dashes in zip(shares, ("--", "-", "-."), strict=True):
            frames.append(pd.DataFrame({"k_s": k_s, "p": p, "f": f, "F": system.F(f, p)}))
            ax.plot(f, frames[-1]["F"] / f, dashes, label=f"$p$ = {p:.5g}")
        ax.set(title=f"({letter}) $k_s$ = {k_s}", xlabel="$f_A$", ylabel="$F(f_A) / f_A$", xlim=(0, 1))
        ax.set_ylim((0.6, 1.6) if k_s == 7 else (0.85, 1.2))
        ax.legend(loc="upper right")
    footnote(figure, "Theory alone. Solutions lie where a curve meets the thin line.")
    caption = (
        "The system of Figure 6. With 8 links the two upper solutions merge and vanish, and the cascade "
        "drops to the lowest."
    )
    return Drawing(figure, caption, pd.concat(frames, ignore_index=True))
