"""Rule I of Di Muro et al. 2017."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from abm.rules.base import InternalRule
from abm.rules.components import components

if TYPE_CHECKING:
    from abm.agents import Node


@dataclass(frozen=True)
class GiantComponent(InternalRule):
    """Only the largest component lives. A tie goes to the one that holds the earliest node."""

    def failing(self, nodes: Sequence[Node]) -> Iterable[Node]:
        groups = components(nodes)
        largest = max(groups, key=len, default=None)
        return [node for group in groups if group is not largest for node in group]

    def __str__(self) -> str:
        return "giant component"
