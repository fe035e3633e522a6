"""Ten and a hundred million nodes a layer: time for each stage, its profile, peak memory, and Figure 2 at that size."""

import cProfile
import os
import pstats
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from loky import ProcessPoolExecutor

from abm import System, memory
from abm.fast.cascade import ArrayCascade
from abm.shocks import shocked_nodes
from benchmarks.measuring import figure_2, timed
from scenarios import Scenario
from scenarios.paper.figure_2 import SHARES, compare
from visualization.style import save_figure, styled

REPEATS = 3
_KERNELS_SHOWN = 5


class Run(NamedTuple):
    seconds: float
    paging: float  # of those, in the operating system, which hands over fresh memory
    kernels: dict[str, float]  # seconds in the costliest, paging included
    functional: dict[str, list[int]]

    @property
    def stages(self) -> int:
        return len(self.functional["A"]) - 1

    @property
    def per_stage(self) -> float:
        return self.seconds / self.stages


def _peak() -> int:
    """In bytes, on Linux. `getrusage` would include the peak of the parent process."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _run(scenario: Scenario, system: System) -> Run:
    """On a new engine. A cascade makes only some thousands of calls, so the profiler costs nothing that shows."""
    cascade, profile = ArrayCascade(system, 0, {}), cProfile.Profile()
    shocked, before = shocked_nodes(system, scenario.shocks, scenario.seed), os.times().system
    seconds, _ = timed(profile.runcall, cascade.run, shocked)
    paging = os.times().system - before
    del shocked
    costliest = pstats.Stats(profile).sort_stats("tottime").get_stats_profile().func_profiles
    kernels = {name: calls.tottime for name, calls in list(costliest.items())[:_KERNELS_SHOWN]}
    return Run(seconds, paging, kernels, cascade.result().functional)


def _measure(size: int) -> tuple[float, dict[float, list[Run]], int]:
    figure_2(10**5).run("numba")  # large enough to load every kernel
    building, system = timed(figure_2(size).build)
    runs: dict[float, list[Run]] = {p: [] for p in SHARES}
    for p in SHARES * REPEATS:
        runs[p].append(_run(figure_2(size).with_p(p), system))
    return building, runs, _peak()


def _median_runs(size: int) -> dict[float, Run]:
    with ProcessPoolExecutor(1) as process:  # a fresh one, so that the peak is this size's alone
        building, runs, peak = process.submit(_measure, size).result()
    scenario = figure_2(size)
    estimate = memory.estimate(scenario.layers, scenario.supplies, ())
    print(f"{size:,} a layer: built in {building:.3g} s")
    print(f"  peak {peak / memory.GIB:.2f} GiB (target 16), estimated {estimate / memory.GIB:.2f}")
    medians = {p: sorted(repeats, key=lambda run: run.seconds)[REPEATS // 2] for p, repeats in runs.items()}
    for p, median in medians.items():
        times = ", ".join(f"{run.per_stage:.3g}" for run in runs[p])
        kernels = ", ".join(f"{name} {seconds:.3g} s" for name, seconds in median.kernels.items())
        print(f"  p = {p}: {median.stages} stages of {times} s")
        print(f"    the median run: {median.seconds:.3g} s; {kernels}; paging {median.paging:.3g} s", flush=True)
    return medians


def scale() -> None:
    small, large = _median_runs(10**7), _median_runs(10**8)
    for p in SHARES:
        print(f"A stage at p = {p}: {large[p].per_stage / small[p].per_stage:.1f} times as long (target at most 15)")
    path = Path(tempfile.gettempdir()) / "knockon-scale.png"
    save_figure(styled(compare)({p: run.functional for p, run in large.items()}).figure, path)
    print(f"Figure 2 at this size: {path}")
