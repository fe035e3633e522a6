"""The class that every internal rule derives from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from abm.arrays import Floats, Mask

if TYPE_CHECKING:
    from abm.agents import Node
    from abm.built import BuiltLayer
    from abm.thresholds import Threshold


class InternalRule(ABC):
    """Decides which functional nodes of a layer fail. It is applied until it changes nothing.

    Define `failing`, and the rule runs on the Mesa engine. Add `failing_array` for the Numba engine, and `g`
    for the theory. One instance serves many runs, so keep no state on it.

    Attributes:
        threshold: Set one, and each node gets its own `internal_threshold` from it.
        monotone: Set it to True if more damage can never save a node. A sweep may then continue each point
            from the last.
    """

    threshold: Threshold | None = None
    monotone: bool = False

    @abstractmethod
    def failing(self, nodes: Sequence[Node]) -> Iterable[Node]:
        """Those that fail now, of `nodes`: all the layer's functional agents, in order."""

    def failing_array(self, layer: BuiltLayer, functional: Mask) -> Mask:
        """The same decision on arrays: True for each node that fails now."""
        raise NotImplementedError

    def g(self, y: float, pmf: Floats) -> float:
        """The share that the rule spares of a random share `y` of nodes, in a layer with degrees `pmf`."""
        raise NotImplementedError

    def __str__(self) -> str:
        return type(self).__name__


def offers(rule: InternalRule, method: str) -> bool:
    """Whether a rule has its own `method`, and has not changed `failing` since it inherited it."""
    for cls in type(rule).__mro__:
        if method in vars(cls):
            return cls is not InternalRule
        if "failing" in vars(cls):
            return False
    return False


def built_in_kind(rule: InternalRule) -> type | None:
    """The class of a built-in rule; None for a user's, which a subclass of a built-in one is too."""
    return type(rule) if type(rule).__module__.startswith("abm.rules.") else None


def has_array_form(rule: InternalRule) -> bool:
    return bool(built_in_kind(rule)) or offers(rule, "failing_array")


@dataclass(frozen=True)
class NoRule(InternalRule):
    """No node needs its own layer: the paper's bipartite case."""

    monotone = True

    def failing(self, nodes: Sequence[Node]) -> Iterable[Node]:
        return ()

    def __str__(self) -> str:
        return "none"
