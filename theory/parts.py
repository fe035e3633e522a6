"""The parts of a system, as the theory sees them: distributions and functions, with no nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from theory.basics import Chance
from theory.rules import NoRule, Rule


@dataclass(frozen=True, eq=False)
class Layer:
    """An infinite random network. `degrees` is P(k): an array from k = 0, or a SciPy distribution."""

    name: str
    degrees: Any = (1.0,)
    rule: Rule = field(default_factory=NoRule)


@dataclass(frozen=True, eq=False)
class Supply:
    """Random supply links between two layers.

    Args:
        first, second: The layers.
        degrees: P_s(k) for both layers, or {layer: P_s(k)} for each layer that depends on the other.
        r: {layer: r(j, k)}, with one layer for a one-way relation and both for a mutual one. A layer that
            is both `first` and `second` depends one way on its own nodes, as banks that lend to banks do.
    """

    first: str
    second: str
    degrees: Any
    r: Mapping[str, Chance]
