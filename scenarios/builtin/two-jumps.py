"""Two jumps in one curve: the fragile nodes go first, and the sturdy ones hold until a far larger shock."""

from abm import Layer, RandomShock, Regular, Supply
from scenarios import Scenario


def scenario(size: int = 100_000, fragile: float = 0.4) -> Scenario:
    def r(j: int, k: int) -> float:
        return (1 - fragile) * (j >= 8) + fragile * (j >= 26)

    return Scenario(
        [Layer("a", size), Layer("b", size)],
        [Supply("a", "b", Regular(40), {"a": r, "b": r})],
        shocks=[RandomShock("a", p=0.5)],
        seed=1,
        title="Two jumps",
        description=f"A synthetic bipartite system. Of its 40 suppliers a node needs 8, but {fragile:.0%} need 26.",
    )
