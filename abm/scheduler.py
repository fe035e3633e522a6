"""The order of events in a stage."""

from collections.abc import Mapping, Sequence

from abm.agents import Node
from abm.causes import Cause
from abm.errors import InputError
from abm.rules import InternalRule


class Scheduler:
    """A stage visits each layer in order: first the external rule, then the internal one."""

    def __init__(self, layers: Mapping[str, Sequence[Node]], rules: Mapping[str, InternalRule]) -> None:
        self._standing = {name: list(nodes) for name, nodes in layers.items()}
        self._rules = rules

    def run_stage(self) -> None:
        for layer in self._standing:
            self.apply_external_rule(layer)
            self.apply_internal_rule(layer)

    def apply_external_rule(self, layer: str) -> None:
        """All nodes judge themselves before any of them fails, so their order cannot matter."""
        verdicts = [(node, cause) for node in self.functional(layer) if (cause := node.judge())]
        for node, cause in verdicts:
            node.fail(cause)

    def apply_internal_rule(self, layer: str) -> None:
        """Apply the layer's rule until it changes nothing."""
        rule = self._rules[layer]
        while doomed := self._vulnerable(rule, layer):
            for node in doomed:
                node.fail(Cause.INTERNAL)

    def functional(self, layer: str) -> list[Node]:
        """The layer's functional agents, in order."""
        self._standing[layer] = [node for node in self._standing[layer] if node.functional]
        return self._standing[layer].copy()

    def _vulnerable(self, rule: InternalRule, layer: str) -> list[Node]:
        named = list(rule.failing(self.functional(layer)))
        for node in named:
            if not isinstance(node, Node) or node.layer != layer:
                raise InputError(f"{rule}.failing must return agents of layer {layer!r}, not {node!r}.")
        return [node for node in named if node.functional and not node.protected]
