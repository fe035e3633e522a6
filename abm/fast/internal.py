"""The internal rules on arrays. A tracker applies its rule until it changes nothing."""

import numpy as np

from abm.arrays import Array
from abm.built import BuiltLayer
from abm.errors import InputError
from abm.fast.state import LayerState, Reader
from abm.kernels import components, counting, giant
from abm.kernels.basics import list_bits, new_queue, rows_of
from abm.rules import GiantComponent, KCore, Mass, NoRule
from abm.rules.base import built_in_kind
from abm.seeds import component_draws


class Tracker:
    """Follows one layer's rule through a cascade. This one, for no rule, has nothing to do."""

    def __init__(self, layer: BuiltLayer, state: LayerState) -> None:
        self.layer, self.state, self.links = layer, state, rows_of(layer.links)

    def restart(self, seed: int) -> None:
        self.reader = Reader(self.state)
        self.started = False
        self.seed = seed

    def apply(self) -> None:
        while self.state.standing and (not self.started or self.reader.position < self.state.count):
            self.round()
            self.started = True

    def round(self) -> None:
        """Answer the failures that are new to the reader."""
        self.reader.take()


class KCoreTracker(Tracker):
    def restart(self, seed: int) -> None:
        super().restart(seed)
        assert self.layer.internal_threshold is not None
        self._slack = counting.initial_slack(self.layer.links, self.layer.internal_threshold)

    def round(self) -> None:
        state = self.state
        if not self.started:
            state.fail(np.flatnonzero(self._slack < 0).astype(np.uint32))
        state.count = counting.peel(self.links, state.ledger, self.reader.position, state.count, self._slack)
        self.reader.take()


class GiantTracker(Tracker):
    """Repairs the proof of connection in `abm.kernels.giant`, and searches afresh where that is no use."""

    # A repair visits each loosened node twice, where a search visits each member once.
    MOST_LOOSE = 1 / 2

    def __init__(self, layer: BuiltLayer, state: LayerState) -> None:
        super().__init__(layer, state)
        self._tree = giant.new_tree(layer.links)
        self._loosened = giant.Loosened(new_queue(layer.size), new_queue(layer.size))
        self._root = self._size = self._next_rank = self._most_failed = 0

    def round(self) -> None:
        doomed = self._repair(self.reader.take()) if self.started else None
        self.state.fail(self._search() if doomed is None else doomed)
        self.reader.take()  # those nodes were not attached, so their failure needs no answer

    def _repair(self, failed: Array) -> Array | None:
        """The nodes that these failures cut off, or None if only a search can tell."""
        if len(failed) > self._most_failed or self._root in failed:
            return None
        most = min(int(self.MOST_LOOSE * self._size), giant.most_rank(self._tree) - self._next_rank)
        gone = giant.detach(self._tree, failed, self._loosened)
        tail = giant.loosen(self.links, self._tree, self._loosened, gone, most)
        if tail > most:
            return None
        loosened = giant.Loosened(self._loosened.nodes[gone:tail], self._loosened.ranks[gone:])
        cut_off = giant.reattach(self.links, self._tree, loosened, self._next_rank)
        self._next_rank += tail - gone
        self._size -= gone + cut_off
        surely_largest = self._size > self.state.standing - self._size
        return loosened.nodes[:cut_off] if surely_largest else None

    def _search(self) -> Array:
        functional, queue = self.state.ledger.functional, self._loosened.nodes
        self._root, self._size = giant.search(self.links, self._tree, functional, self.state.standing, queue)
        self._next_rank = self.state.standing
        self._most_failed = int(self.MOST_LOOSE * self._size / self._loosened_per_failure())
        return queue[: list_bits(functional ^ self._tree.members, queue)]

    def _loosened_per_failure(self) -> float:
        """A guess, to spare hopeless repairs. It was measured on random networks, so it is kept within bounds."""
        spare = giant.spare_support(self._tree)
        return min(max(3 / spare, 4), 32) if spare > 0 else 32


class MassTracker(Tracker):
    """With no risk past the table, only the small components next to a failure need finding."""

    def __init__(self, layer: BuiltLayer, state: LayerState) -> None:
        super().__init__(layer, state)
        assert isinstance(layer.rule, Mass)
        self._risks = np.array([0.0, *layer.rule.q, layer.rule.beyond])
        self._limit = layer.size if layer.rule.beyond else len(layer.rule.q)
        self._search = components.new_search(layer.size)
        self._starts = new_queue(layer.size)

    def restart(self, seed: int) -> None:
        super().restart(seed)
        self._risk_survived = np.zeros(self.layer.size)

    def round(self) -> None:
        search, functional, failed = self._search, self.state.ledger.functional, self.reader.take()
        if self.started and not self._risks[-1]:
            count = components.functional_neighbours(self.links, functional, failed, search.seen, self._starts)
        else:
            count = list_bits(functional, self._starts)
        nodes, found = components.small_components(self.links, functional, self._starts[:count], self._limit, search)
        if found:
            self.state.fail(self._try(search.members[:nodes], search.sizes[:found].astype(np.int64)))

    def _try(self, members: Array, sizes: Array) -> Array:
        firsts = np.minimum.reduceat(members, np.cumsum(sizes) - sizes)
        past_table = len(self._risks) - 1
        risk = self._risks[np.minimum(sizes, past_table)]
        if sizes.max() >= past_table:
            risk[firsts == firsts[sizes == sizes.max()].min()] = 0
        survived = self._risk_survived[firsts]
        draws = component_draws(self.seed, self.layer.name, firsts, sizes)
        fails = draws < (risk - survived) / (1 - survived)
        self._risk_survived[members] = np.repeat(np.where(fails, survived, np.maximum(risk, survived)), sizes)
        return members[np.repeat(fails, sizes)]


class UserTracker(Tracker):
    """Asks a user's `failing_array`."""

    def round(self) -> None:
        self.reader.take()
        rule, size = self.layer.rule, self.layer.size
        failing = np.asarray(rule.failing_array(self.layer, self.state.functional()))
        if failing.dtype != bool or failing.shape != (size,):
            raise InputError(
                f"{rule}.failing_array must return {size:,} booleans, one for each node, "
                f"not an array of {failing.dtype} with shape {failing.shape}."
            )
        self.state.fail(np.flatnonzero(failing).astype(np.uint32))


_TRACKERS: dict[type | None, type[Tracker]] = {
    NoRule: Tracker,
    GiantComponent: GiantTracker,
    KCore: KCoreTracker,
    Mass: MassTracker,
    None: UserTracker,
}


def tracker_for(layer: BuiltLayer, state: LayerState) -> Tracker:
    return _TRACKERS[built_in_kind(layer.rule)](layer, state)
