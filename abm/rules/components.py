"""Connected components of agents."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.agents import Node


def components(nodes: Sequence[Node]) -> list[list[Node]]:
    """The groups of `nodes` that internal links join. Each starts with its earliest node, earliest first."""
    unseen = set(nodes)
    found = []
    for start in nodes:
        if start in unseen:
            unseen.remove(start)
            component = [start]
            for node in component:  # the list grows as the search goes
                for neighbour in node.neighbours:
                    if neighbour in unseen:
                        unseen.remove(neighbour)
                        component.append(neighbour)
            found.append(component)
    return found
