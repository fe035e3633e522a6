"""The parts that a system is described with. Nothing is read or drawn until `System` builds them."""

from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from abm.capital import Capital, CapitalRatio, Equity
from abm.convert import is_graph, is_sparse
from abm.errors import InputError, check_amount, check_share, suggest
from abm.rules import InternalRule, NoRule
from abm.thresholds import Threshold, as_threshold

AGENT_CLASSES = {"node": "Node", "bank": "Bank", "firm": "Firm", "infrastructure": "Infrastructure"}


def _keep(part: object, *fields: str) -> None:
    """A part is read at every build, which an iterator allows only once. NetworkX's views are sets."""
    for name in fields:
        if isinstance(given := getattr(part, name), Iterator | Set):
            object.__setattr__(
                part, name, sorted(given, key=str) if isinstance(given, set | frozenset) else list(given)
            )


@dataclass(frozen=True, eq=False)
class Layer:
    """One network of a system.

    Args:
        name: What supplies, shocks and results call it.
        nodes: A number of nodes, a list of ids, or a DataFrame; or a NetworkX graph or SciPy sparse matrix,
            which brings its links too. Leave it out to take the nodes that the links name.
        links: Undirected internal links: pairs of ids, a DataFrame, a graph, a sparse matrix, or `Degrees`.
        agent: `Node`, `Bank`, `Firm`, `Infrastructure`, one of those names in lower case, or a subclass.
        rule: The internal rule.
        capital: For lenders: a column name (by default "capital"), a number, `Equity` or `CapitalRatio`.
        capital_factor: For lenders: multiplies that capital, to ask what more or less of it would do.
        equal_loss_fails: For lenders: whether a loss equal to capital is fatal.
    """

    name: str
    nodes: Any = field(default=None, repr=False)
    links: Any = field(default=None, repr=False)
    _: KW_ONLY
    agent: str | type = "node"
    rule: InternalRule = field(default_factory=NoRule)
    capital: Capital | None = None
    capital_factor: float = 1.0
    equal_loss_fails: bool = False

    def __post_init__(self) -> None:
        _keep(self, "nodes", "links")
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A layer's name must be some text, not {self.name!r}.")
        if not isinstance(self.rule, InternalRule):
            raise InputError(
                f"Layer {self.name!r}: the rule must be an instance such as GiantComponent(), not {self.rule!r}."
            )
        if is_graph(self.nodes) or is_sparse(self.nodes):
            if self.links is not None and self.links is not self.nodes:
                raise InputError(f"Layer {self.name!r}: a graph or matrix brings its links. Leave out `links`.")
            object.__setattr__(self, "links", self.nodes)
        elif self.nodes is None and is_graph(self.links):
            object.__setattr__(self, "nodes", self.links)
        if self.capital is not None and not isinstance(self.capital, str | Equity | CapitalRatio):
            check_amount("capital", self.capital)
        check_amount("capital_factor", self.capital_factor)
        object.__setattr__(self, "agent", self._checked_agent())

    @property
    def kind(self) -> str:
        """The built-in kind of its agents: node, bank, firm or infrastructure."""
        return self.agent if isinstance(self.agent, str) else self.agent.kind  # type: ignore[attr-defined]

    def _checked_agent(self) -> str | type:
        """Built-in agents are kept by name, which spares the Numba engine from importing Mesa."""
        if isinstance(self.agent, str):
            if self.agent not in AGENT_CLASSES:
                raise InputError(f"Unknown kind of agent {self.agent!r}. {suggest(self.agent, AGENT_CLASSES)}")
            return self.agent
        if not (isinstance(self.agent, type) and getattr(self.agent, "kind", None) in AGENT_CLASSES):
            raise InputError(f"Layer {self.name!r}: the agent must be a subclass of Node, not {self.agent!r}.")
        return self.kind if self.agent.__module__ == "abm.agents" else self.agent


@dataclass(frozen=True, eq=False)
class Supply:
    """Supply links between two layers. A layer that has a threshold depends on the other.

    Args:
        first, second: The layers. Each link runs from a node of the first to a node of the second.
        links: Pairs of ids, triples with a weight, a DataFrame, a graph or a sparse matrix. To generate them,
            `Degrees` for both layers, or {layer: Degrees}.
        thresholds: {layer: threshold}, with one layer for a one-way relation and both for a mutual one.
        weight: The column or edge attribute that holds weights. True takes a matrix's values, a table's third
            column, or the attribute "weight".
    """

    first: str
    second: str
    links: Any = field(repr=False)
    thresholds: Mapping[str, Threshold | Callable[[int, int], float]]
    _: KW_ONLY
    weight: str | bool = False

    def __post_init__(self) -> None:
        _keep(self, "links")
        if self.first == self.second:
            raise InputError(f"{self}: a supply joins two layers. Within one, use the k-core rule.")
        if not isinstance(self.thresholds, Mapping) or not self.thresholds:
            raise InputError(f"{self}: give a threshold for each layer that depends on the other, by name.")
        for layer in self.thresholds:
            if layer not in (self.first, self.second):
                mend = suggest(str(layer), (self.first, self.second))
                raise InputError(f"{self}: there is a threshold for {layer!r}, which it does not join. {mend}")
        object.__setattr__(self, "thresholds", {k: as_threshold(v) for k, v in self.thresholds.items()})

    def __str__(self) -> str:
        return f"Supply between {self.first!r} and {self.second!r}"


@dataclass(frozen=True, eq=False)
class Exposure:
    """Loans from a layer of banks to any layer, itself included.

    Args:
        lender, borrower: The layers. Each link runs from a lender to a borrower.
        links: As for `Supply`; the weights are amounts. To generate them, `Degrees` for both ends, or
            {"lender": Degrees, "borrower": Degrees}.
        weight: As for `Supply`.
        total: For links without amounts: what each lender spreads evenly over its borrowers. By default each
            loan is 1.
        loss_given_default: The share of a loan that is lost when its borrower fails.
    """

    lender: str
    borrower: str
    links: Any = field(repr=False)
    _: KW_ONLY
    weight: str | bool = False
    total: float | None = None
    loss_given_default: float = 1.0

    def __post_init__(self) -> None:
        _keep(self, "links")
        check_share("loss_given_default", self.loss_given_default)
        if self.total is not None:
            check_amount("total", self.total)

    def __str__(self) -> str:
        return f"Exposure of {self.lender!r} to {self.borrower!r}"
