"""Keeping track of the largest component as nodes fail.

A search ranks the nodes of the component in the order it reaches them. Each node but the root then has a
neighbour of lower rank, so stepping down the ranks always leads to the root: a proof that it is connected.
`support` counts those neighbours. A failure only loosens the nodes that lose all their support, and only
they need to be searched again.
"""

from typing import NamedTuple

import numpy as np

from abm.arrays import Array
from abm.kernels.basics import (
    AHEAD,
    Rows,
    add,
    discard,
    has,
    kernel,
    look_ahead,
    look_further,
    no_bits,
    prefetch,
    put,
    span,
)

_BATCH = 128  # links gathered before their ranks are read, so that the loads overlap
_MOST_SUPPORT = 255  # counting too few is safe: the node comes loose early and is attached again
MOST_RANK = 2**32 - 1


class Tree(NamedTuple):
    attached: Array  # a bit set: the nodes that have a proof
    loose: Array  # a bit set: the nodes that a search may still claim
    rank: Array
    support: Array


def new_tree(size: int) -> Tree:
    return Tree(no_bits(size), no_bits(size), np.empty(size, np.uint32), np.empty(size, np.uint8))


@kernel
def _grow(links: Rows, tree: Tree, queue: Array, head: int, tail: int, first_rank: int) -> int:
    """Attach `queue[head:tail]` and every loose node that they lead to. Returns the new tail."""
    while head < tail:
        look_ahead(links, queue, head, tail)
        look_further(links, queue, head, tail, tree.attached, 3)
        look_further(links, queue, head, tail, tree.loose, 3)
        if head + AHEAD < tail:
            prefetch(tree.rank, queue[np.uint64(head + AHEAD)])
            prefetch(tree.support, queue[np.uint64(head + AHEAD)])
        node = queue[np.uint64(head)]
        support = 0
        for link in span(links, node):
            neighbour = links.targets[link]
            support += has(tree.attached, neighbour)
            put(queue, tail, neighbour)
            tail += has(tree.loose, neighbour)
            discard(tree.loose, neighbour)
        add(tree.attached, node)
        tree.rank[node] = first_rank + head
        tree.support[node] = min(support, _MOST_SUPPORT)
        head += 1
    return tail


@kernel
def search(links: Rows, tree: Tree, functional: Array, standing: int, queue: Array) -> tuple[int, int]:
    """Attach the largest component of the `standing` functional nodes afresh. Returns its root and size."""
    tree.attached[:] = 0
    for byte in range(len(functional)):
        tree.loose[byte] = functional[byte]
    best, size, tail, start = 0, 0, 0, 0
    while standing - tail > size:  # a later component must be larger to win
        while not has(tree.loose, start):
            start += 1
        discard(tree.loose, start)
        queue[tail] = start
        end = _grow(links, tree, queue, tail, tail + 1, 0)
        if end - tail > size:
            best, size = tail, end - tail
        tail = end
    for position in range(best):
        discard(tree.attached, queue[position])
    for position in range(best + size, tail):
        discard(tree.attached, queue[position])
    tree.loose[:] = 0
    return np.int64(queue[best]), size  # type: ignore[return-value]


@kernel
def detach(tree: Tree, failed: Array, queue: Array) -> int:
    """Move the failed nodes that were attached to the queue. Returns their number."""
    tail = 0
    for node in failed:
        put(queue, tail, node)
        tail += has(tree.attached, node)
        discard(tree.attached, node)
    return tail


@kernel
def loosen(links: Rows, tree: Tree, queue: Array, tail: int, most: int) -> int:
    """Add to the queue each node that loses all its support. Returns the new tail, or -1 past `most`."""
    head = 0
    neighbours = np.empty(2 * _BATCH, np.uint32)
    owners = np.empty(2 * _BATCH, np.uint32)
    gathered = 0
    while head < tail:
        look_ahead(links, queue, head, tail)
        look_further(links, queue, head, tail, tree.attached, 3)
        node = queue[np.uint64(head)]
        prefetch(tree.rank, node)
        head += 1
        for link in span(links, node):
            put(neighbours, gathered, links.targets[link])
            put(owners, gathered, node)
            prefetch(tree.rank, links.targets[link])
            gathered += has(tree.attached, links.targets[link])
            if gathered == 2 * _BATCH:
                tail, gathered = _withdraw_support(tree, neighbours, owners, gathered, queue, tail), 0
        if gathered >= _BATCH or head == tail:
            tail, gathered = _withdraw_support(tree, neighbours, owners, gathered, queue, tail), 0
            if tail > most:
                return -1
    return tail


@kernel
def _withdraw_support(tree: Tree, neighbours: Array, owners: Array, count: int, queue: Array, tail: int) -> int:
    above = 0
    for position in range(count):
        node = neighbours[position]
        prefetch(tree.support, node)
        put(neighbours, above, node)
        above += tree.rank[node] > tree.rank[owners[position]]
    for position in range(above):
        node = neighbours[position]
        tree.support[node] -= 1
        if tree.support[node] == 0 and has(tree.attached, node):
            discard(tree.attached, node)
            add(tree.loose, node)
            put(queue, tail, node)
            tail += 1
    return tail


@kernel
def reattach(links: Rows, tree: Tree, loosened: Array, queue: Array, first_rank: int) -> int:
    """Attach the loosened nodes that still can be. Lists the rest at the front of `loosened`, and counts them."""
    tail = 0
    for head in range(len(loosened)):
        look_ahead(links, loosened, head, len(loosened))
        look_further(links, loosened, head, len(loosened), tree.attached, 3)
        touches = 0
        for link in span(links, loosened[head]):
            touches |= has(tree.attached, links.targets[link])
        put(queue, tail, loosened[head])
        tail += touches
    for position in range(tail):
        discard(tree.loose, queue[position])
    _grow(links, tree, queue, 0, tail, first_rank)
    cut_off = 0
    for node in loosened:
        put(loosened, cut_off, node)
        cut_off += has(tree.loose, node)
        discard(tree.loose, node)
    return cut_off
