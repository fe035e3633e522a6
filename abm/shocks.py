"""What fails first, and what is shielded from failing."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from abm.arrays import Ints
from abm.errors import InputError, check_share
from abm.nodes import as_id
from abm.seeds import stream
from abm.system import System


@dataclass(frozen=True)
class Shock(ABC):
    """Nodes of one layer that fail at the start of stage 1."""

    layer: str

    @abstractmethod
    def _order(self, system: System, rng: np.random.Generator) -> Ints:
        """The positions of the nodes that it can hit, first hit first."""

    def _count(self, candidates: int) -> int:
        return candidates


@dataclass(frozen=True)
class NodeShock(Shock):
    """The nodes with these ids fail."""

    nodes: Sequence[object]

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", as_ids(self.nodes))

    def _order(self, system: System, rng: np.random.Generator) -> Ints:
        return _positions(system, self.layer, self.nodes)


@dataclass(frozen=True)
class ShareShock(Shock):
    """The share `p` survives: round((1 − p) N) nodes fail. With one seed, a lower p only adds to them."""

    p: float

    def __post_init__(self) -> None:
        check_share("p", self.p)

    def _count(self, candidates: int) -> int:
        return round((1 - self.p) * candidates)


@dataclass(frozen=True)
class RandomShock(ShareShock):
    """Nodes fail at random, and the share `p` survives. This is the paper's shock."""

    def _order(self, system: System, rng: np.random.Generator) -> Ints:
        return _shuffled(system.layer(self.layer).size, rng)


@dataclass(frozen=True)
class DegreeShock(ShareShock):
    """The best linked nodes fail, with ties broken at random, and the share `p` survives.

    Internal links count. In a layer that has none, supply links and loans do.
    """

    def _order(self, system: System, rng: np.random.Generator) -> Ints:
        layer = system.layer(self.layer)
        degrees = layer.links.degrees() if len(layer.links.indices) else links_to_others(system, self.layer)
        order = _shuffled(layer.size, rng)
        return order[np.argsort(-degrees[order], kind="stable")]


@dataclass(frozen=True)
class LocalizedShock(ShareShock):
    """A random node fails, then its neighbours, then theirs, until the share `p` is left.

    When a component is used up, the shock goes on from another random node.
    """

    def _order(self, system: System, rng: np.random.Generator) -> Ints:
        from abm.kernels.components import outward_order

        layer = system.layer(self.layer)
        if layer.size > 1 and not len(layer.links.indices):
            raise InputError(
                f"A localized shock spreads along internal links, and layer {self.layer!r} has none. "
                "Give it some, or use a random shock."
            )
        return outward_order(layer.links, _shuffled(layer.size, rng))


Shocks: TypeAlias = Shock | Iterable[Shock] | None
Protected: TypeAlias = Mapping[str, Iterable[object]] | None


def as_shocks(shocks: Shocks) -> tuple[Shock, ...]:
    listed = () if shocks is None else tuple(shocks) if isinstance(shocks, Iterable) else (shocks,)
    if not all(isinstance(shock, Shock) for shock in listed):
        raise InputError(f"Expected a shock such as RandomShock('a', p=0.5), or a list of them, not {shocks!r}.")
    return listed


def shock_orders(system: System, shocks: Sequence[Shock], seed: int) -> list[Ints]:
    """For each shock, the nodes that it can hit, first hit first."""
    seen: Counter[str] = Counter()
    orders = []
    for shock in shocks:
        seen[shock.layer] += isinstance(shock, ShareShock)
        orders.append(shock._order(system, stream(seed, "shock", shock.layer, seen[shock.layer])))
    return orders


def shocked_nodes(system: System, shocks: Sequence[Shock], seed: int) -> list[tuple[str, Ints]]:
    """For each shock, its layer and the positions of the nodes that it hits."""
    orders = zip(shocks, shock_orders(system, shocks, seed), strict=True)
    return [(shock.layer, order[: shock._count(len(order))]) for shock, order in orders]


def protected_nodes(system: System, protected: Protected) -> dict[str, Ints]:
    return {layer: _positions(system, layer, as_ids(nodes)) for layer, nodes in (protected or {}).items()}


def links_to_others(system: System, layer: str) -> Ints:
    """Each node's number of supply links and loans, made or received."""
    supplies = {one.relation: one.dependents for one in system.dependencies if one.supplier == layer}
    supplies |= {one.relation: one.suppliers for one in system.dependencies_of(layer)}
    loans = [one.borrowers for one in system.lendings_of(layer)]
    loans += [one.lenders for one in system.lendings if one.borrower == layer]
    degrees = np.zeros(system.layer(layer).size, np.int64)
    for links in (*supplies.values(), *loans):
        degrees += links.degrees()
    return degrees


def _shuffled(size: int, rng: np.random.Generator) -> Ints:
    order = np.arange(size, dtype=np.int32)
    rng.shuffle(order)
    return order


def as_ids(nodes: Iterable[object]) -> tuple[str, ...]:
    if isinstance(nodes, str) or not isinstance(nodes, Iterable):
        raise InputError(f"Give the nodes as a list, such as [{nodes!r}].")
    return tuple(as_id(node) for node in nodes)


def _positions(system: System, layer: str, ids: Iterable[object]) -> Ints:
    nodes = system.layer(layer).nodes
    return np.array([nodes.index(node) for node in ids], np.int32)
