"""A scenario's parts in words."""

from typing import Any

import abm
from abm.errors import counted
from abm.explanation import amount
from abm.shocks import ShareShock, Shock
from scenarios.scenario import Scenario


def threshold_text(threshold: Any, weighted: bool = False) -> str:
    """
    >>> threshold_text(abm.Fraction(0.6), weighted=True)
    '60% of their total weight'
    """
    unit = " in weight" if weighted else ""
    match threshold:
        case abm.Capped(k=k):
            text = f"{amount(k)}{unit}, or all that they have if less"
        case abm.Fixed(k=k):
            text = f"{amount(k)}{unit}"
        case abm.Fraction(alpha=alpha):
            text = f"{100 * alpha:.4g}% of their {'total weight' if weighted else 'links'}"
        case abm.Column(name=name):
            text = f"the value in their column {name!r}"
        case abm.Power(m=m):
            text = f"a threshold drawn from (j/k)^{m:g}"
        case abm.Linear() | abm.Smoothstep():
            text = f"a threshold drawn from the {type(threshold).__name__.lower()} r(j, k)"
        case _:
            text = "a threshold drawn from a given r(j, k)"
    return f"{text}; {100 * threshold.autonomous:.4g}% need nothing" if threshold.autonomous else text


def rule_text(rule: abm.InternalRule) -> str:
    if type(rule) is abm.KCore:
        return f"k-core: {threshold_text(rule.threshold)}"
    if type(rule) is abm.Mass:
        return f"mass: q = {', '.join(f'{risk:g}' for risk in rule.q)}, then {rule.beyond:g}"
    return str(rule) if type(rule).__module__.startswith("abm.") else type(rule).__name__


def shock_text(shock: Shock, system: abm.System) -> str:
    size = system.layers[shock.layer].size
    if isinstance(shock, ShareShock):
        how = {abm.DegreeShock: "the best linked first", abm.LocalizedShock: "around one place"}.get(
            type(shock), "at random"
        )
        return f"{shock._count(size):,} of {size:,} in {shock.layer} fail, {how} (p = {shock.p:.9g})"
    assert isinstance(shock, abm.NodeShock)
    named = list(dict.fromkeys(map(str, shock.nodes)))
    return f"{len(named):,} of {size:,} in {shock.layer} fail: {', '.join(named[:10])}{', …' * (len(named) > 10)}"


def dependency_lines(scenario: Scenario, system: abm.System) -> list[str]:
    """Who depends on whom."""
    lines = []
    for one in system.dependencies:
        need = threshold_text(scenario.supplies[one.relation].thresholds[one.dependent], one.weighted)
        links = counted(len(one.suppliers.indices), "link")
        total = f", total weight {amount(one.suppliers.totals().sum())}" if one.weighted else ""
        lines.append(f"{one.dependent} ← {one.supplier} ({links}{total}): its nodes need {need}")
    for lending in system.lendings:
        loans = f"{counted(len(lending.borrowers.indices), 'loan')}, {amount(lending.borrowers.totals().sum())} in all"
        loss = f"{100 * lending.loss_given_default:.4g}%"
        lines.append(
            f"{lending.lender} ← {lending.borrower} ({loans}): a lender loses {loss} of a loan to a failed borrower"
        )
    return lines
