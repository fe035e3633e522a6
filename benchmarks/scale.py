"""Ten and a hundred million nodes a layer: time for each stage, peak memory, and Figure 2 at that size."""

import re
import tempfile
from pathlib import Path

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


def _run(size: int) -> tuple[float, dict[float, float], dict[float, dict[str, list[int]]], float]:
    figure_2(1000).run("numba")  # load the kernels
    building, system = timed(figure_2(size).build)
    per_stage, counts = {}, {}
    for p in SHARES:
        scenario, cascade = figure_2(size).with_p(p), ArrayCascade(system, 0, {})
        seconds, _ = timed(cascade.run, shocked_nodes(system, scenario.shocks, scenario.seed))
        per_stage[p], counts[p] = seconds / cascade.stage, cascade.result().functional
        del cascade
    return building, per_stage, counts, _peak()


def scale() -> None:
    times = []
    for size in (10**7, 10**8):
        with ProcessPoolExecutor(1) as process:  # a fresh one, so that the peak is this size's alone
            building, per_stage, counts, peak = process.submit(_run, size).result()
        scenario = figure_2(size)
        estimate = memory.estimate(scenario.layers, scenario.supplies, ())
        stages = ", ".join(f"p = {p}: {len(counts[p]['A']) - 1} stages of {per_stage[p]:.3g} s" for p in SHARES)
        print(f"{size:,} a layer: built in {building:.3g} s; {stages}")
        print(f"  peak {peak / memory.GIB:.2f} GiB (target 16), estimated {estimate / memory.GIB:.2f}", flush=True)
        times.append(per_stage)
    for p in SHARES:
        print(f"Time for each stage at p = {p}: {times[1][p] / times[0][p]:.1f} times as long (target at most 15)")
    path = Path(tempfile.gettempdir()) / "knockon-scale.png"
    save_figure(styled(compare)(counts).figure, path)
    print(f"Figure 2 at this size: {path}")
