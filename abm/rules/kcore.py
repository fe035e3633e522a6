"""Rule III of Di Muro et al. 2017."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from abm.rules.base import InternalRule
from abm.thresholds import Threshold, as_threshold

if TYPE_CHECKING:
    from abm.agents import Node


class KCore(InternalRule):
    """A node needs its threshold of functional neighbours. Any threshold serves, so it can differ by node."""

    threshold: Threshold
    monotone = True

    def __init__(self, threshold: Threshold | Callable[[int, int], float]) -> None:
        self.threshold = as_threshold(threshold)

    def failing(self, nodes: Sequence[Node]) -> Iterable[Node]:
        left = {node: len(node.functional_neighbours()) for node in nodes if not node.protected}
        doomed = [node for node, count in left.items() if count < node.internal_threshold]
        for node in doomed:
            del left[node]
        for node in doomed:  # the list grows as each failure takes a neighbour from others
            for neighbour in node.neighbours:
                if neighbour in left:
                    left[neighbour] -= 1
                    if left[neighbour] < neighbour.internal_threshold:
                        del left[neighbour]
                        doomed.append(neighbour)
        return doomed

    def __repr__(self) -> str:
        return f"KCore({self.threshold!r})"

    def __str__(self) -> str:
        return "k-core"
