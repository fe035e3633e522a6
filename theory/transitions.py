"""Finding every transition of the steady state as p falls from 1 to 0.

The steady state is solved on a grid of p, which is refined wherever it is steep or some unknown reaches zero.
That brackets each candidate, and the slope of the equations there confirms it (Supplement, section II): a
continuous transition has slope 1 at the origin, and a jump has slope 1 at the state that it leaves.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from theory.basics import Floats
from theory.equations import Equations
from theory.solver import greatest_fixed_point, largest_slope

_GRID, _SPLIT, _ROUNDS = 128, 8, 9  # brackets end 6e-11 wide
_LARGEST_CHANGE = 0.02  # over an interval that is left unrefined
SMALLEST_JUMP = 1e-5
# A jump is this much steeper than the intervals beside it. A cusp, x ∝ δ^(1/3), reaches 1 / (2^(1/3) − 1) = 3.8.
_CONTRAST = 8


class Transition(NamedTuple):
    """A transition at `p`, with the functional share of each layer just `above` and just `below` it."""

    p: float
    kind: Literal["continuous", "discontinuous"]
    above: dict[str, float]
    below: dict[str, float]


class Curve(NamedTuple):
    p: Floats  # rising
    x: Floats
    mu: Floats


def steady_state(equations: Equations, p: Floats, above: Floats | None = None) -> tuple[Floats, Floats]:
    """The unknowns and μ at the end of the cascade. `above` is any known upper bound on the unknowns."""
    start = equations.shocked(p) if above is None else np.minimum(above, equations.shocked(p))
    x = greatest_fixed_point(lambda points, rows: equations.evaluate(points, p[rows])[:2], start)
    return x, equations.evaluate(x, p)[2]


def find_transitions(equations: Equations, survivors: Callable[[Floats], Floats]) -> list[Transition]:
    """Highest p first. `survivors` turns values of p into the share that survives in each layer."""
    grid = np.linspace(0, 1, _GRID + 1)
    curve = Curve(grid, *steady_state(equations, survivors(grid)))
    finest = 1.5 / (_GRID * _SPLIT**_ROUNDS)
    while len(rough := np.flatnonzero(_suspects(curve) & (np.diff(curve.p) > finest))):
        p = np.linspace(curve.p[rough], curve.p[rough + 1], _SPLIT + 1, axis=1)[:, 1:-1].ravel()
        added = Curve(p, *steady_state(equations, survivors(p), np.repeat(curve.x[rough + 1], _SPLIT - 1, axis=0)))
        order = np.argsort(np.concatenate([curve.p, p]))
        curve = Curve(*(np.concatenate(pair)[order] for pair in zip(curve, added, strict=True)))

    change, slope, beside = _steepness(curve)
    jumps = np.asarray(((change > SMALLEST_JUMP) & (slope > _CONTRAST * beside)).any(axis=1))
    found: list[Transition] = []
    # At p = 0 a shocked layer is empty whatever its links, which is no transition.
    for low in np.flatnonzero((np.diff(curve.p) <= finest) & (curve.p[:-1] > 1e-8))[::-1].tolist():
        if jumps[low] or _leaves_origin(equations, curve, low, survivors):
            p_c = 1.0 if curve.p[low + 1] == 1 else float(curve.p[low : low + 2].mean())
            above, below = (dict(zip(equations.names, curve.mu[i].tolist(), strict=True)) for i in (low + 1, low))
            this = Transition(p_c, "discontinuous" if jumps[low] else "continuous", above, below)
            if not found or found[-1].p - p_c > 1e-8:
                found.append(this)
            elif jumps[low]:  # one transition across neighbouring brackets
                found[-1] = this._replace(above=found[-1].above)
    return found


def _suspects(curve: Curve) -> Floats:
    """The intervals that may hold a transition."""
    change, slope, beside = _steepness(curve)
    peaks = (change > SMALLEST_JUMP) & (slope > 1.02 * beside)
    vanishing = (curve.x[:-1] == 0) & (curve.x[1:] > 0)
    return (peaks | (change > _LARGEST_CHANGE)).any(axis=1) | vanishing.any(axis=1)


def _steepness(curve: Curve) -> tuple[Floats, Floats, Floats]:
    """For each interval, and each unknown and μ: the change, the slope, and the greater slope of the two intervals
    beside.
    """
    change = abs(np.diff(np.hstack([curve.x, curve.mu]), axis=0))
    slope = change / np.diff(curve.p)[:, None]
    padded = np.pad(slope, ((1, 1), (0, 0)))
    return change, slope, np.maximum(padded[:-2], padded[2:])


def _leaves_origin(equations: Equations, curve: Curve, low: int, survivors: Callable[[Floats], Floats]) -> bool:
    """Whether unknowns vanish here with slope 1, and not merely by fading below the precision of the solver."""
    zero = curve.x[low] == 0
    if not (zero & (curve.x[low + 1] > 0)).any():
        return False
    jacobian = equations.evaluate(curve.x[low : low + 1], survivors(curve.p[low : low + 1]))[1]
    return bool(abs(largest_slope(jacobian[:, zero][:, :, zero])[0] - 1) < 1e-4)
