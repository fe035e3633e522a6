"""Replaying one application of an internal rule, to tell what it saw of a node."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from abm.arrays import Ints, Mask
from abm.causes import Cause
from abm.errors import counted
from abm.explanation import Requirement
from abm.result import Result
from abm.rules import GiantComponent, KCore, Mass, NoRule
from abm.rules.base import built_in_kind

Culprits = list[tuple[int, int]]  # the time and position of each


class Components(NamedTuple):
    labels: Ints  # -1 for the nodes left out
    sizes: Ints
    largest: int


class InternalReplay:
    """For one layer. What it works out for one step it keeps, since a chain often stays in a step."""

    def __init__(self, result: Result, layer: str) -> None:
        self._result, self._layer = result, result.system.layers[layer]
        self._components: dict[int, Components] = {}
        self._rounds: dict[int, Ints] = {}

    def findings(self, position: int, step: int, cause: Cause | None) -> list[tuple[Requirement, Culprits]]:
        """The node's internal requirement at `step`. Components are only worked out where they tell something."""
        kind, failed = built_in_kind(self._layer.rule), cause is Cause.INTERNAL
        if kind is KCore:
            return [self._neighbours(position, step, failed)]
        if kind is NoRule or not (failed or cause is None):
            return []
        if kind in (GiantComponent, Mass):
            return [self._component(position, step, failed)]
        return [self._users_rule(position, step, failed)]

    @cached_property
    def _steps(self) -> Ints:
        return self._result.clock(self._layer.name)

    def _neighbours(self, position: int, step: int, failed: bool) -> tuple[Requirement, Culprits]:
        assert self._layer.internal_threshold is not None
        needed, neighbours = int(self._layer.internal_threshold[position]), self._layer.links.of(position)
        steps = self._steps[neighbours]
        gone, order = steps < step, steps
        if failed:
            rounds = self._peeling_rounds(step)
            gone |= (steps == step) & (rounds[neighbours] < rounds[position])
            order = steps + np.where(steps == step, rounds[neighbours], 0)
        left, intact = int((~gone).sum()), len(neighbours)
        text = f"needs {counted(needed, 'neighbour')}, with {left:,} of {intact:,} left"
        culprits = sorted(zip(order[gone].tolist(), neighbours[gone].tolist(), strict=True))
        requirement = Requirement("neighbours", self._layer.name, needed, left, intact, left >= needed, text)
        return requirement, culprits if intact >= needed else []

    def _peeling_rounds(self, step: int) -> Ints:
        """For the nodes that the k-core rule failed in one step, the round in which each had too few left."""
        if step not in self._rounds:
            assert self._layer.internal_threshold is not None
            adjacency, waiting = self._layer.adjacency, self._steps == step
            slack = adjacency @ (self._steps >= step) - self._layer.internal_threshold
            rounds = np.zeros(self._layer.size, np.int32)
            falling, number = np.flatnonzero(waiting & (slack < 0)), 0
            while len(falling):
                number += 1
                rounds[falling], waiting[falling] = number, False
                touched = adjacency[falling].indices
                np.subtract.at(slack, touched, 1)
                falling = np.unique(touched[waiting[touched] & (slack[touched] < 0)])
            self._rounds[step] = rounds
        return self._rounds[step]

    def _component(self, position: int, step: int, failed: bool) -> tuple[Requirement, Culprits]:
        rule, before, intact = self._layer.rule, self._components_at(step), self._components_at(0)
        label, intact_label = before.labels[position], intact.labels[position]
        size, largest = int(before.sizes[label]), int(before.sizes[before.largest])
        if isinstance(rule, Mass):
            risk = rule.risk(size, label == before.largest)
            needed, text = None, f"is in a component of {size:,}, which fails with probability {risk:g}"
            hopeless = rule.risk(int(intact.sizes[intact_label]), intact_label == intact.largest) == 1
        else:
            needed, text = largest, f"is in the largest component, of {counted(size, 'node')}"
            if label != before.largest:
                rival = "an earlier one is as large" if size == largest else f"the largest has {largest:,}"
                text = f"is cut off in a component of {size:,}, while {rival}"
            hopeless = intact_label != intact.largest
        culprits = self._failed_around(before.labels == label, step) if failed and not hopeless else []
        whole = int(intact.sizes[intact_label])
        return Requirement("component", self._layer.name, needed, size, whole, not failed, text), culprits

    def _users_rule(self, position: int, step: int, failed: bool) -> tuple[Requirement, Culprits]:
        """Its logic is unknown, so blame what failed next to the node's group, or else anywhere in the layer."""
        neighbours = self._layer.links.of(position)
        left = int((self._steps[neighbours] >= step).sum())
        text = f"{'fails' if failed else 'passes'} the rule {self._layer.rule}, with {left:,} of "
        text += f"{counted(len(neighbours), 'neighbour')} left"
        culprits: Culprits = []
        if failed:
            group = self._label(self._steps == step).labels
            culprits = self._failed_around(np.arange(self._layer.size) == position, step)
            culprits = culprits or self._failed_around(group == group[position], step)
            culprits = culprits or self._timed(np.flatnonzero(self._steps < step), step)
        return Requirement("neighbours", self._layer.name, None, left, len(neighbours), not failed, text), culprits

    def _failed_around(self, members: Mask, step: int) -> Culprits:
        return self._timed(np.unique(self._layer.adjacency[np.flatnonzero(members)].indices), step)

    def _timed(self, nodes: Ints, step: int) -> Culprits:
        failed = nodes[self._steps[nodes] < step]
        return list(zip(self._steps[failed].tolist(), failed.tolist(), strict=True))

    def _components_at(self, step: int) -> Components:
        if step not in self._components:
            if len(self._components) * self._layer.size > 2**26:
                self._components.clear()
            self._components[step] = self._label(self._steps >= step)
        return self._components[step]

    def _label(self, present: Mask) -> Components:
        nodes = np.flatnonzero(present)
        _, found = connected_components(self._layer.adjacency[nodes][:, nodes], directed=False)
        labels, sizes = np.full(self._layer.size, -1, np.int32), np.bincount(found)
        labels[nodes] = found
        return Components(labels, sizes, int(found[sizes[found].argmax()]))
