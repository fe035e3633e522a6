"""One statement of the paper, against what is computed now."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import abm
import theory
from scenarios.paper.common import equations


class Claim(NamedTuple):
    where: str
    statement: str
    computed: str
    agrees: bool


def number(where: str, statement: str, printed: str, value: float) -> Claim:
    """The paper cuts some numbers short and rounds others, so they agree within one unit of its last digit."""
    digits = len(printed.partition(".")[2])
    return Claim(where, f"{statement} {printed}.", f"{value:.{digits + 2}f}", abs(value - float(printed)) < 10**-digits)


def equal(where: str, statement: str, difference: float, accuracy: float) -> Claim:
    return Claim(
        where,
        statement,
        f"they differ by {difference:.1e}; the method is good to {accuracy:.0e}",
        bool(difference <= accuracy),
    )


def rising(values: Iterable[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(values))


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


@cache
def system(rule: str | tuple[float, ...], k_s: int, threshold: Any, k_core: int = 2) -> theory.System:
    """Twin layers of degree 5 under "giant", "kcore", "none", or the mass rule with these q."""
    named = {"giant": abm.GiantComponent(), "kcore": abm.KCore(abm.Fixed(k_core)), "none": abm.NoRule()}
    need = abm.Fixed(threshold) if isinstance(threshold, int) else threshold
    return equations(abm.Regular(5), named[rule] if isinstance(rule, str) else abm.Mass(rule), abm.Regular(k_s), need)


def p_c(of: theory.System) -> float:
    return of.transitions()[0].p


def transitions_are(kinds: Sequence[str], where: str, statement: str, systems: Iterable[theory.System]) -> Claim:
    """Each of the systems has exactly these transitions."""
    found = [one.transitions() for one in systems]
    told = [" and ".join(f"{one.kind} at {one.p:.4f}" for one in own) or "no transition" for own in found]
    return Claim(where, statement, "; ".join(told), all([one.kind for one in own] == list(kinds) for own in found))


JUMP, CONTINUOUS, NONE = ["discontinuous"], ["continuous"], list[str]()
