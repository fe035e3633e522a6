"""Connected components of agents."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from abm.agents import Node

_NEIGHBOURS = attrgetter("neighbours")


def components(nodes: Sequence[Node]) -> list[list[Node]]:
    """The groups of `nodes` that internal links join. Each starts with its earliest node, earliest first."""
    unseen = set(nodes)
    found = []
    for start in nodes:
        if not unseen:
            break
        if start in unseen:
            unseen.remove(start)
            component, frontier = [start], {start}
            while frontier:  # a whole shell at a time, which keeps the inner loops out of Python
                frontier = unseen.intersection(chain.from_iterable(map(_NEIGHBOURS, frontier)))
                unseen -= frontier
                component += frontier
            found.append(component)
    return found
