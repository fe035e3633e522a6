"""Ten and a hundred million nodes a layer: time for each stage, peak memory, and Figure 2 at that size."""

import os
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from loky import ProcessPoolExecutor

from abm import memory
from abm.fast.cascade import ArrayCascade
from abm.shocks import shocked_nodes
from benchmarks.measuring import figure_2, timed
from scenarios.paper.figure_2 import SHARES, compare
from visualization.style import save_figure, styled


def _peak() -> int:
    """In bytes, on Linux. `getrusage` would include the peak of the parent process."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


class Run(NamedTuple):
    seconds: float
    paging: float  # of those, in the operating system, which hands over fresh memory
    functional: dict[str, list[int]]

    @property
    def stages(self) -> int:
        return len(self.functional["A"]) - 1


def _run(size: int) -> tuple[float, dict[float, Run], int]:
    figure_2(10**5).run("numba")  # large enough to load every kernel
    building, system = timed(figure_2(size).build)
    runs = {}
    for p in SHARES:
        scenario, cascade = figure_2(size).with_p(p), ArrayCascade(system, 0, {})
        shocked, before = shocked_nodes(system, scenario.shocks, scenario.seed), os.times().system
        seconds, _ = timed(cascade.run, shocked)
        paging = os.times().system - before
        del shocked
        runs[p] = Run(seconds, paging, cascade.result().functional)
        del cascade
    return building, runs, _peak()


def scale() -> None:
    times = []
    for size in (10**7, 10**8):
        with ProcessPoolExecutor(1) as process:  # a fresh one, so that the peak is this size's alone
            building, runs, peak = process.submit(_run, size).result()
        scenario = figure_2(size)
        estimate = memory.estimate(scenario.layers, scenario.supplies, ())
        per_stage = {p: run.seconds / run.stages for p, run in runs.items()}
        print(f"{size:,} a layer: built in {building:.3g} s")
        for p, run in runs.items():
            print(
                f"  p = {p}: {run.stages} stages of {per_stage[p]:.3g} s, {run.paging / run.seconds:.0%} of it paging"
            )
        print(f"  peak {peak / memory.GIB:.2f} GiB (target 16), estimated {estimate / memory.GIB:.2f}", flush=True)
        times.append(per_stage)
    for p in SHARES:
        print(f"Time for each stage at p = {p}: {times[1][p] / times[0][p]:.1f} times as long (target at most 15)")
    path = Path(tempfile.gettempdir()) / "knockon-scale.png"
    save_figure(styled(compare)({p: run.functional for p, run in runs.items()}).figure, path)
    print(f"Figure 2 at this size: {path}")
