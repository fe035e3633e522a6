"""The steady state against p, and what ensembles say of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from abm.errors import InputError
from visualization.style import COLOURS, INK, add_legend, axes_or_new, literal, series, styled

P_LABEL = "$p$, the share that survives the shock"


@styled
def plot_curves(
    simulated: Any = None, theory: Any = None, *, by: str | Sequence[str] = "layer", ax: Axes | None = None
) -> Axes:
    """Simulated means with error bars, over the theory's curves. Either may be left out.

    Args:
        simulated: A DataFrame with `p`, `mean` and `stderr`, as in `Sweep.table`.
        theory: A DataFrame with `p` and `theory`, as in `Sweep.curves`.
        by: The column or columns of both that tell one series from another.
    """
    ax, keys = axes_or_new(ax), [by] if isinstance(by, str) else list(by)
    points, lines = (
        {} if frame is None else dict(list(frame.groupby(keys, sort=False))) for frame in (simulated, theory)
    )
    handles = []
    for index, values in enumerate(points | lines):
        look = series(index)
        if values in lines:
            ax.plot(lines[values]["p"], lines[values]["theory"], color=look["color"], linewidth=1)
        if values in points:
            rows = points[values].sort_values("p")
            style = "none" if values in lines else ":"
            ax.errorbar(rows["p"], rows["mean"], rows["stderr"].fillna(0), linestyle=style, elinewidth=0.8, **look)
        else:
            look["marker"] = "none"
        named = [
            value if key in ("layer", "series") else f"{key} = {value}" for key, value in zip(keys, values, strict=True)
        ]
        handles.append(Line2D([], [], linewidth=1, label=literal(", ".join(named)), **look))
    ax.set(xlabel=P_LABEL, ylabel="functional share", ylim=(-0.02, 1.02))
    add_legend(ax, handles)
    return ax


@styled
def plot_phase_diagram(table: Any, key: str, layer: str, *, ax: Axes | None = None) -> Axes:
    """A layer's mean functional share over p and one grid `key`, from `Sweep.table`."""
    rows = table[table["layer"] == layer]
    if key not in table or rows.empty or rows.duplicated([key, "p"]).any():
        raise InputError(f"A phase diagram needs one row for each p and each value of {key!r}, in layer {layer!r}.")
    ax = axes_or_new(ax)
    shares = rows.pivot(index=key, columns="p", values="mean")
    numeric = shares.index.dtype.kind in "if"
    heights = shares.index if numeric else np.arange(len(shares))
    mesh = ax.pcolormesh(shares.columns, heights, shares, shading="nearest", cmap="cividis", vmin=0, vmax=1)
    if not numeric or len(shares) <= 10:
        ax.set_yticks(heights, [f"{value:g}" if numeric else literal(value) for value in shares.index])
    ax.figure.colorbar(mesh, ax=ax, label=f"functional share of {literal(layer)}")
    ax.set(xlabel=P_LABEL, ylabel=literal(key))
    return ax


@styled
def plot_collapse_points(points: Sequence[float], theory: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The distribution of the p at which single networks collapse, beside the theory's p_c."""
    ax = axes_or_new(ax)
    found = np.asarray(points, float)
    found = found[~np.isnan(found)]
    ax.hist(found, bins="sturges", color=COLOURS[5], edgecolor="white", label=f"{len(found):,} networks")
    if len(found):
        ax.axvline(float(found.mean()), color=COLOURS[0], label=f"their mean, {found.mean():.6f}")
    if theory is not None:
        ax.axvline(theory, color=INK, linestyle="--", label=f"theory, {theory:.6f}")
    ax.set(xlabel="$p$ at which a network collapses", ylabel="networks")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6)
    ax.locator_params(axis="y", integer=True)
    ax.margins(y=0.3)
    ax.legend(loc="upper right")
    return ax
