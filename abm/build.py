"""From the parts that describe a system to its arrays."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from abm import molloy_reed
from abm.arrays import Array, Floats, frozen
from abm.built import BuiltLayer, Dependency, Lending
from abm.capital import derive_capital
from abm.convert import LinkList, ids_named, locate, to_link_list, to_nodes
from abm.degrees import Degrees
from abm.errors import InputError, counted, suggest
from abm.links import Links
from abm.nodes import Nodes
from abm.parts import Exposure, Layer, Supply
from abm.seeds import stream
from abm.thresholds import Holdings, as_threshold, assign

Part = Layer | Supply | Exposure


def generated_degrees(part: Supply | Exposure) -> tuple[Degrees, Degrees] | None:
    """The degrees at the two ends of a generated relation; None if its links are given."""
    if isinstance(part.links, Degrees):
        return part.links, part.links
    if not isinstance(part.links, Mapping):
        return None
    keys = (part.first, part.second) if isinstance(part, Supply) else ("lender", "borrower")
    if set(part.links) != set(keys) or not all(isinstance(one, Degrees) for one in part.links.values()):
        given = " and ".join(map(repr, part.links)) or "neither"
        raise InputError(f"{part}: give degrees for {keys[0]!r} and {keys[1]!r}, not for {given}.")
    return part.links[keys[0]], part.links[keys[1]]


def joined_layers(part: Part) -> tuple[str, str]:
    if isinstance(part, Layer):
        return part.name, part.name
    return (part.first, part.second) if isinstance(part, Supply) else (part.lender, part.borrower)


def check_parts(layers: Sequence[Layer], supplies: Sequence[Supply], exposures: Sequence[Exposure]) -> None:
    """The checks that need no network."""
    for parts, expected in ((layers, Layer), (supplies, Supply), (exposures, Exposure)):
        for part in parts:
            if not isinstance(part, expected):
                raise InputError(f"Expected {expected.__name__}(…) in that list, not {part!r}.")
    if not layers:
        raise InputError("A system needs at least one layer.")
    names = Counter(layer.name for layer in layers)
    name, uses = names.most_common(1)[0]
    if uses > 1:
        raise InputError(f"{uses} layers are called {name!r}. Give each its own name.")
    relations: list[Supply | Exposure] = [*supplies, *exposures]
    for relation in relations:
        for name in joined_layers(relation):
            if name not in names:
                raise InputError(f"{relation}: there is no layer {name!r}. {suggest(str(name), names)}")
        if generated_degrees(relation) and relation.weight:
            raise InputError(f"{relation}: generated links have no weights. Leave out `weight`.")
    lenders = {exposure.lender for exposure in exposures}
    for layer in layers:
        if layer.name in lenders and layer.kind != "bank":
            raise InputError(f"Layer {layer.name!r} lends, so its kind must be bank, not {layer.kind}.")
        if layer.name not in lenders and (
            layer.capital is not None or layer.capital_factor != 1 or layer.equal_loss_fails
        ):
            raise InputError(f"Layer {layer.name!r} has capital but nothing to lose. Add an exposure for it.")


class Builder:
    """Reads the nodes and given links at once, and builds the rest on request."""

    def __init__(self, layers: list[Layer], supplies: list[Supply], exposures: list[Exposure], seed: int) -> None:
        self._layers, self._supplies, self._exposures, self._seed = layers, supplies, exposures, seed
        self.notes: list[str] = []
        self._uses: Counter[tuple[str, ...]] = Counter()
        parts: list[Part] = [*layers, *supplies, *exposures]
        self._given = {
            part: to_link_list(part.links, getattr(part, "weight", False), _name(part))
            for part in parts
            if part.links is not None and not isinstance(part.links, Degrees | Mapping)
        }
        self._nodes = {layer.name: self._find_nodes(layer) for layer in layers}

    def layers(self, lendings: Sequence[Lending]) -> dict[str, BuiltLayer]:
        return {layer.name: self._layer(layer, lendings) for layer in self._layers}

    def dependencies(self) -> tuple[Dependency, ...]:
        built = []
        for position, supply in enumerate(self._supplies):
            forward, backward = self._relation(supply)
            directions = (
                (supply.first, supply.second, forward, backward),
                (supply.second, supply.first, backward, forward),
            )
            for dependent, supplier, suppliers, dependents in directions:
                if dependent in supply.thresholds:
                    needed = self._thresholds(supply.thresholds[dependent], dependent, supplier, suppliers)
                    built.append(Dependency(dependent, supplier, suppliers, dependents, needed, position))
        return tuple(built)

    def lendings(self) -> tuple[Lending, ...]:
        built = []
        for exposure in self._exposures:
            forward, backward = self._relation(exposure)
            if forward.weights is None:
                each = np.ones(forward.rows)
                if exposure.total is not None:
                    each = exposure.total / np.maximum(forward.degrees(), 1)
                forward = replace(forward, weights=each[forward.owners()])
                backward = replace(backward, weights=each[backward.indices])
            elif exposure.total is not None:
                raise InputError(f"{exposure}: its links have amounts already. Leave out `total`.")
            share = float(exposure.loss_given_default)
            built.append(Lending(exposure.lender, exposure.borrower, forward, backward, share))
        return tuple(built)

    def _stream(self, *purpose: str) -> np.random.Generator:
        self._uses[purpose] += 1
        return stream(self._seed, *purpose, self._uses[purpose])

    def _find_nodes(self, layer: Layer) -> Nodes:
        if layer.nodes is not None:
            return to_nodes(layer.name, layer.nodes)
        mentions = []
        for part, links in self._given.items():
            if links.unordered and layer not in self._given and layer.name in joined_layers(part):
                raise InputError(
                    f"{_name(part)}: an undirected graph does not tell the nodes of {layer.name!r}. List them."
                )
            ends = zip(joined_layers(part), (links.source, links.target), strict=True)
            if sides := [side for name, side in ends if name == layer.name]:
                mentions.append(sides)
        if not mentions or isinstance(layer.links, Degrees):
            raise InputError(f"Layer {layer.name!r} has no nodes. Give their number or their ids.")
        # A layer's own links settle its nodes, so that a misspelt id in a supply is caught.
        ids = ids_named(mentions[:1] if layer in self._given else mentions)
        spellings: dict[str, str] = {}
        for node in () if isinstance(ids, int) else ids:
            if (other := spellings.setdefault(node.casefold(), node)) != node:
                self.notes.append(f"Layer {layer.name!r}: {other!r} and {node!r} are taken as two nodes.")
                break
        return Nodes(layer.name, ids)

    def _layer(self, layer: Layer, lendings: Sequence[Lending]) -> BuiltLayer:
        nodes, rule = self._nodes[layer.name], layer.rule
        links = self._internal_links(layer, nodes)
        return BuiltLayer(
            layer.name,
            nodes,
            links,
            layer.kind,
            None if isinstance(layer.agent, str) else layer.agent,
            rule,
            None if rule.threshold is None else self._thresholds(rule.threshold, layer.name, layer.name, links),
            self._capital(layer, nodes, lendings),
            layer.equal_loss_fails,
        )

    def _internal_links(self, layer: Layer, nodes: Nodes) -> Links:
        if layer.links is None:
            return Links.none(len(nodes))
        if isinstance(layer.links, Degrees):
            side = molloy_reed.Side(layer.name, len(nodes), layer.links)
            return molloy_reed.within(side, self._stream("links", layer.name), _name(layer), self.notes)
        if layer not in self._given:
            raise InputError(f"{_name(layer)} must be pairs of ids or one degree distribution, not a mapping.")
        given = self._given[layer]
        if given.weights is not None:
            raise InputError(f"{_name(layer)} carry no weights. Give each as (source, target).")
        rows, cols, _ = self._without_self_loops(layer, given, *locate(given, nodes, nodes))
        links = Links.from_pairs(np.concatenate([rows, cols]), np.concatenate([cols, rows]), (len(nodes),) * 2)
        if not given.from_matrix:
            self._note_repeats(layer, len(rows) - len(links.indices) // 2, weighted=False)
        return links

    def _relation(self, part: Supply | Exposure) -> tuple[Links, Links]:
        """The links from each node of the first layer, and those from each node of the second."""
        first, second = (self._nodes[name] for name in joined_layers(part))
        if degrees := generated_degrees(part):
            return molloy_reed.between(
                molloy_reed.Side(first.layer, len(first), degrees[0]),
                molloy_reed.Side(second.layer, len(second), degrees[1]),
                self._stream(type(part).__name__, first.layer, second.layer),
                str(part),
                self.notes,
            )
        if part not in self._given:
            raise InputError(f"{part} has no links. Give some, or degrees to generate them.")
        given = self._given[part]
        if given.unordered and first is second:
            raise InputError(f"{part}: an undirected graph does not tell who lends. Use a directed one.")
        rows, cols = locate(given, first, second)
        weights = given.weights
        if first is second:
            rows, cols, weights = self._without_self_loops(part, given, rows, cols)
        links = Links.from_pairs(rows, cols, (len(first), len(second)), weights)
        self._note_repeats(part, len(rows) - len(links.indices), weights is not None)
        return links, links.transposed()

    def _without_self_loops(
        self, part: Part, given: LinkList, rows: Array, cols: Array
    ) -> tuple[Array, Array, Floats | None]:
        keep = rows != cols
        if keep.all():
            return rows, cols, given.weights
        loops = counted(int((~keep).sum()), "self-loop")
        self.notes.append(f"{_name(part)}: dropped {loops}, the first at {given.place(int(keep.argmin()))}.")
        return rows[keep], cols[keep], None if given.weights is None else given.weights[keep]

    def _note_repeats(self, part: Part, repeats: int, weighted: bool) -> None:
        if repeats:
            how = "adding up the weights" if weighted else "counting each pair once"
            self.notes.append(f"{_name(part)}: merged {counted(repeats, 'repeated link')}, {how}.")

    def _thresholds(self, threshold: Any, layer: str, supplier: str, links: Links) -> Array:
        weighted, degrees = links.weights is not None, links.degrees()
        holdings = Holdings(self._nodes[layer], degrees, links.totals() if weighted else degrees)
        return assign(as_threshold(threshold), holdings, weighted, self._stream("threshold", layer, supplier))

    def _capital(self, layer: Layer, nodes: Nodes, lendings: Sequence[Lending]) -> Floats | None:
        lent = [one.borrowers for one in lendings if one.lender == layer.name]
        if not lent:
            return None
        borrowed = [one.lenders for one in lendings if one.borrower == layer.name]
        capital = "capital" if layer.capital is None else layer.capital
        return frozen(layer.capital_factor * derive_capital(capital, nodes, lent, borrowed))


def _name(part: Part) -> str:
    return f"The links of layer {part.name!r}" if isinstance(part, Layer) else str(part)
