"""Figure 7: the threshold when supply links are many, where γ = p g(p)."""

import numpy as np
import pandas as pd

import theory
from abm import Regular
from scenarios.paper.common import Drawing, Effort, footnote
from visualization.style import panels

RULES = {
    "giant component": theory.GiantComponent(),
    "mass": theory.Mass([1, 1, 1]),
    "k-core": theory.KCore(lambda j, k: j >= 2),
}


def layer(rule: str, z: int) -> theory.Layer:
    return theory.Layer("A", Regular(z).probabilities(), RULES[rule])


def draw(effort: Effort) -> Drawing:
    gamma = np.concatenate([np.geomspace(1e-8, 0.01, 30)[:-1], np.linspace(0.01, 1, 100)])
    figure, axes = panels(3, size=(7.0, 2.7), sharey=True)
    frames = []
    for letter, rule, ax in zip("abc", RULES, axes, strict=True):
        for z, dashes in ((3, "-"), (5, ":"), (10, "--")):
            p_c = theory.many_links_threshold(gamma, layer(rule, z))
            ax.plot(gamma, p_c, dashes, label=f"$z_A$ = {z}", clip_on=False)
            frames.append(pd.DataFrame({"rule": rule, "z": z, "gamma": gamma, "p_c": p_c}))
        ax.set(title=f"({letter}) {rule}", xlabel="$\\gamma$", xlim=(0, 1), ylim=(0, 1))
    axes[0].set_ylabel("$p_c$")
    axes[0].legend(loc="lower right")
    footnote(figure, "Theory alone.")
    caption = (
        "The threshold against γ = k*/k, as supply links grow many. In (b) components of up to 3 nodes fail; "
        "in (c) a node needs 2 neighbours."
    )
    return Drawing(figure, caption, pd.concat(frames, ignore_index=True))
