"""Ways to derive a bank's capital from its balance sheet."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from abm.arrays import Floats
from abm.errors import check_amount, check_share
from abm.nodes import Nodes


@dataclass(frozen=True)
class Equity:
    """Capital is the column `assets` less the column `liabilities`.

    With `external`, those columns leave out the system's own exposures: what a bank has lent is added, and
    what it has borrowed is taken off.
    """

    assets: str = "assets"
    liabilities: str = "liabilities"
    external: bool = False


@dataclass(frozen=True)
class CapitalRatio:
    """Capital is `ratio` times assets: a column, one number for every bank, or by default all it has lent."""

    ratio: float
    assets: str | float | None = None

    def __post_init__(self) -> None:
        check_share("ratio", self.ratio)
        if self.assets is not None and not isinstance(self.assets, str):
            check_amount("assets", self.assets)


Capital: TypeAlias = str | float | Equity | CapitalRatio


def derive_capital(capital: Capital, nodes: Nodes, lent: Floats, borrowed: Floats) -> Floats:
    if isinstance(capital, Equity):
        terms = [nodes.numbers(capital.assets), -nodes.numbers(capital.liabilities)]
        return _decimal_sum([*terms, lent, -borrowed] if capital.external else terms)
    if isinstance(capital, CapitalRatio):
        assets = lent if capital.assets is None else _column_or_number(capital.assets, nodes, signed=False)
        return capital.ratio * assets
    return _column_or_number(capital, nodes, signed=True)


def _column_or_number(value: str | float, nodes: Nodes, signed: bool) -> Floats:
    return nodes.numbers(value, signed) if isinstance(value, str) else np.full(len(nodes), float(value))


def _decimal_sum(terms: list[Floats]) -> Floats:
    """In binary, 10.1 − 9.8 misses 0.3 by more than a tie allows, so subtract the decimals as written."""
    return np.array([float(sum(Decimal(repr(term)) for term in bank)) for bank in np.transpose(terms).tolist()])
