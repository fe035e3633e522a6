"""Finding the nodes that ask for more than they have before anything happens."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from abm.amounts import just_under
from abm.arrays import Mask
from abm.built import BuiltLayer, Dependency
from abm.errors import counted, some_of
from abm.rules import KCore


def unshocked_failures(layers: Mapping[str, BuiltLayer], dependencies: Sequence[Dependency]) -> Iterator[str]:
    """One warning for each threshold that some nodes can never meet."""
    capped = "A capped threshold asks no more than a node has."
    for dependency in dependencies:
        needed = just_under(dependency.threshold) if dependency.weighted else dependency.threshold
        reason = f"having less supply from {dependency.supplier!r} than the threshold. {capped}"
        yield from _warning(layers[dependency.dependent], dependency.suppliers.totals() < needed, reason)
    for layer in layers.values():
        if isinstance(layer.rule, KCore) and layer.internal_threshold is not None:
            reason = f"having fewer neighbours than the threshold. {capped}"
            yield from _warning(layer, layer.links.degrees() < layer.internal_threshold, reason)
        if layer.capital is not None:
            insolvent = layer.capital <= 0 if layer.equal_loss_fails else layer.capital < 0
            yield from _warning(layer, insolvent, "being insolvent before any loss.")


def _warning(layer: BuiltLayer, doomed: Mask, reason: str) -> Iterator[str]:
    positions = np.flatnonzero(doomed)
    if len(positions):
        names = some_of([layer.nodes[position] for position in positions[:20].tolist()])
        yield f"{counted(len(positions), 'node')} of {layer.name!r} ({names}) will fail unshocked, {reason}"
