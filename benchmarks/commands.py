"""Whole commands: starting up, an ensemble on two workers, and ranking."""

import os
import subprocess
import sys
import tempfile

from benchmarks.measuring import report, timed


def _knockon(*arguments: str, **environment: str) -> str:
    command = [sys.executable, "-m", "scenarios", *arguments]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True).stdout


def startup() -> None:
    print(f"knockon --help: {timed(_knockon, '--help', repeats=3)[0]:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        for which in ("first", "second"):
            arguments = ("run", "economy", "--engine", "numba")
            seconds, log = timed(lambda a=arguments: _knockon(*a, NUMBA_CACHE_DIR=cache, NUMBA_DEBUG_CACHE="1"))
            print(f"The {which} small run: {seconds:.2f} s, compiling {log.count('data saved to')} kernels", flush=True)


def ranking() -> None:
    """A synthetic system, so that it needs no download."""
    with tempfile.TemporaryDirectory() as folder:
        command = ("rank", "paper-giant", "--set", "layers.*.size=4000", "--out", f"{folder}/rank.csv")
        print(f"Ranking 8,000 nodes: {timed(_knockon, *command)[0]:.1f} s", flush=True)


def ensemble() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sweep = ("sweep", "paper-giant", "--p", "0:1:100", "--runs", "40", "--out", f"{folder}/sweep.csv")
        one, two = (timed(_knockon, *sweep, "--workers", workers)[0] for workers in "12")
    report("40 curves on two workers, start-up included", two, {"one worker": one}, "1.7")
