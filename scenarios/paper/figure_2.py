"""Figure 2: stage by stage, just below and just above the threshold."""

import numpy as np
import pandas as pd

import abm
from scenarios.paper.common import WIDE, Drawing, Effort, footnote, noise, twins
from visualization.stages import draw_shares
from visualization.style import panels

SHARES = (0.38, 0.381)


def draw(effort: Effort) -> Drawing:
    scenario = twins(abm.Regular(5), abm.GiantComponent(), abm.Regular(5), abm.Fixed(2), effort.stage_size)
    system = scenario.build()
    return compare({p: scenario.with_p(p).run("numba", system).functional for p in SHARES})


def compare(runs: dict[float, dict[str, list[int]]]) -> Drawing:
    """`runs` holds `Result.functional` for each p."""
    equations = twins(abm.Regular(5), abm.GiantComponent(), abm.Regular(5), abm.Fixed(2)).predict().system
    figure, axes = panels(2, size=WIDE)
    frames = []
    for letter, (p, functional), ax in zip("ab", runs.items(), axes, strict=True):
        size, stages = functional["A"][0], len(functional["A"]) - 1
        expected = equations.stages(p, stages)
        draw_shares(functional, expected, ax)
        ax.set(title=f"({letter}) $p$ = {p}", xlabel="stage $n$", ylabel="$\\mu(n)$", xlim=(0.5, stages + 0.5))
        ax.set_ylim(
            (-0.01, 0.5) if letter == "a" else (0.9 * min(min(expected["A"]), functional["A"][-1] / size), 0.48)
        )
        for line in ax.lines:
            line.set_data(*np.asarray(line.get_xydata())[1:].T)  # the paper starts at stage 1
        low, high = (equations.stages(p + sign * noise(size), stages) for sign in (-1, 1))
        for layer, counts in functional.items():
            shares = {"mean": np.array(counts[1:]) / size, "theory": expected[layer]}
            band = {"lowest": np.array(low[layer]) - noise(size), "highest": np.array(high[layer]) + noise(size)}
            frames.append(
                pd.DataFrame({"p": p, "layer": layer, "stage": range(1, stages + 1), **shares, **band, "size": size})
            )
    footnote(figure, f"Lines: theory. Symbols: simulation, N = {size:,}, 1 run.")
    caption = (
        "Giant-component rule, with 5 internal and 5 supply links a node, of which it needs 2. The threshold is 0.3807."
    )
    return Drawing(figure, caption, pd.concat(frames, ignore_index=True))
