"""A write-down of property loans, on the call reports of US commercial banks."""

from collections.abc import Sequence

import pandas as pd

from abm import Exposure, Layer, NodeShock
from scenarios import Scenario, fetch

PROPERTY = ("Loans Secured by Real Estates in Domestic Offices", "Loans Secured by Real Estates in Foreign Offices")


def scenario(write_down: float = 0.15, assets: Sequence[str] = PROPERTY, capital_factor: float = 1) -> Scenario:
    paths = [fetch("us_banks_2007q4") / name for name in ("asset_names.csv", "equities_28.csv", "matr_28.csv")]
    classes = pd.read_csv(paths[0]).iloc[:, 0].tolist()
    banks = pd.read_csv(paths[1], names=["id", "capital"], dtype={"id": str})
    holdings = pd.read_csv(paths[2], names=["id", *classes], dtype={"id": str}).set_index("id")
    return Scenario(
        [Layer("assets", classes), Layer("banks", banks, agent="bank", capital_factor=capital_factor)],
        exposures=[Exposure("banks", "assets", holdings, weight=True, loss_given_default=write_down)],
        shocks=[NodeShock("assets", assets)],
        title="US banks in 2007",
        description="Data: the equity of 7,788 banks and their holdings of 20 asset classes, from call reports "
        "(Di Gangi, Lillo and Pirino 2018, MIT licence). Inferred: the quarter, the last of 2007, and the "
        "unit, thousands of "
        "dollars. Assumptions: which assets are written down and by how much, and any change to capital. The data "
        "names no counterparties, so no loss passes from bank to bank.",
        inputs=paths,
    )
