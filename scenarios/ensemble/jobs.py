"""What a worker does for one run. It gets all that it needs in its arguments, and reads no file."""

import warnings
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

import abm
from abm.curves import Curve
from abm.errors import InputError
from scenarios.scenario import Scenario
from scenarios.scripts import blame_script

LARGE = 50_000  # nodes in a layer


class Job(NamedTuple):
    """The curve at these values of `p`; or, with none, the collapse point."""

    p: tuple[float, ...] | None
    exact: bool


def trusts_giant(scenario: Scenario, exact: bool) -> bool:
    """Whether every layer under the giant-component rule is a large random network, well above percolation.

    In those, no component but the largest ever holds more than a vanishing share of the nodes.
    """
    giants = [layer for layer in scenario.layers if type(layer.rule) is abm.GiantComponent]
    return not exact and bool(giants) and all(map(_is_large_and_random, giants))


def _is_large_and_random(layer: abm.Layer) -> bool:
    if not (isinstance(layer.links, abm.Degrees) and isinstance(layer.nodes, int) and layer.nodes >= LARGE):
        return False
    pmf = layer.links.probabilities()
    k = np.arange(len(pmf))
    return bool(pmf @ (k * (k - 1)) > 1.25 * (pmf @ k))


def run_job(scenario: Scenario | bytes, job: Job, seed: int) -> dict[str, Any]:
    """The outcome of one run, as plain values for JSON."""
    scenario = (cloudpickle.loads(scenario) if isinstance(scenario, bytes) else scenario).replace(seed=seed)
    assert isinstance(scenario, Scenario)
    try:
        with warnings.catch_warnings(), scenario.blamed():
            warnings.simplefilter("ignore", abm.UnshockedFailureWarning)  # it is among the notes
            system = scenario.build()
            curve = Curve(system, scenario.shocks, scenario.protected, seed, trusts_giant(scenario, job.exact))
            found = (
                {"collapse": curve.collapse_point()} if job.p is None else {"functional": curve.counts(job.p).tolist()}
            )
    except Exception as error:
        if message := blame_script(error):  # the traceback would not survive the way back from a worker
            raise InputError(message) from error
        raise
    return {"sizes": [layer.size for layer in system.layers.values()], "notes": list(system.notes), **found}
