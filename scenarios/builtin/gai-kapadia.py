"""The random interbank market of Gai and Kapadia 2010. Amounts are shares of a bank's assets."""

from abm import Exposure, Layer, NodeShock, Poisson
from scenarios import Scenario


def scenario(
    size: int = 1000,
    mean_degree: float = 3,
    capital: float = 0.04,
    interbank: float = 0.2,
    loss_given_default: float = 1,
    equal_loss_fails: bool = False,
) -> Scenario:
    loans = Exposure("banks", "banks", Poisson(mean_degree), total=interbank, loss_given_default=loss_given_default)
    return Scenario(
        [Layer("banks", size, agent="bank", capital=capital, equal_loss_fails=equal_loss_fails)],
        exposures=[loans],
        shocks=[NodeShock("banks", ["0"])],
        seed=1,
        title="A random interbank market",
        description=f"Synthetic, after Gai and Kapadia 2010. Each bank has capital of {capital:.1%} of its assets, and "
        f"lends {interbank:.0%} evenly to {mean_degree:g} others on average. One defaults.",
    )
