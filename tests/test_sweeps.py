"""A sweep must report what separate runs would, wherever it runs and however often it is stopped."""

import logging
import signal
import subprocess
import sys
import time
import types
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from pandas.testing import assert_frame_equal
from strategies import cases
from test_mesa import FastNoLoners, NoLoners

import abm
from abm.curves import Curve
from scenarios import Scenario, collapse_points, load, sweep
from scenarios.ensemble.fingerprint import fingerprint
from scenarios.ensemble.jobs import trusts_giant
from scenarios.paper.common import twins

P = np.linspace(0, 1, 11).tolist()


def separate(scenario, shares):
    system = scenario.build()
    return [[counts[-1] for counts in scenario.with_p(p).run("numba", system).functional.values()] for p in shares]


def continued(scenario, shares, trust=False):
    return Curve(scenario.build(), scenario.shocks, scenario.protected, scenario.seed, trust).counts(shares).tolist()


@settings(max_examples=150)
@given(cases())
def test_a_curve_equals_restarts_on_small_systems_of_every_kind(case):
    parts, run = case
    scenario = Scenario(**parts, shocks=[*run["shocks"], abm.RandomShock("a", 1)], protected=run["protected"])
    assert continued(scenario, P) == separate(scenario, P)


def test_where_two_components_compete_it_restarts():
    rivals = nx.disjoint_union(nx.path_graph(60), nx.complete_graph(50))
    scenario = Scenario([abm.Layer("a", rivals, rule=abm.GiantComponent())], shocks=[abm.RandomShock("a", 1)])
    assert not trusts_giant(scenario, exact=False)
    assert continued(scenario, P) == separate(scenario, P) != continued(scenario, P, trust=True)


@pytest.mark.parametrize(
    "rule",
    [abm.GiantComponent(), abm.KCore(abm.Fixed(2)), abm.Mass([1, 1]), abm.Mass([0, 1, 1]), FastNoLoners()],
    ids=str,
)
def test_a_large_curve_equals_restarts(rule):
    scenario = twins(abm.Regular(5), rule, abm.Regular(5), abm.Fixed(2), 50_000)
    shares = np.linspace(0.3, 0.6, 31).tolist()
    assert continued(scenario, shares, trusts_giant(scenario, False)) == separate(scenario, shares)


def test_below_percolation_a_continued_giant_is_off_by_at_most_the_size_of_its_rivals():
    scenario = Scenario(
        [abm.Layer("a", 50_000, abm.Poisson(4), rule=abm.GiantComponent())], shocks=[abm.RandomShock("a", 1)]
    )
    assert trusts_giant(scenario, False) and not trusts_giant(scenario, True)
    fast, exact = np.ravel(continued(scenario, P, trust=True)), np.ravel(separate(scenario, P))
    assert (fast[3:] == exact[3:]).all()  # p_c = 1/4
    assert (fast <= exact).all() and exact[:3].max() < 50_000 ** (2 / 3)


def test_the_collapse_point_is_the_largest_loss_of_any_one_node():
    scenario = twins(abm.Regular(5), abm.GiantComponent(), abm.Regular(5), abm.Fixed(2), 400)
    found = collapse_points(scenario, 2, workers=1)
    for row in found.table.itertuples():
        losses = -np.diff(np.sum(separate(scenario.replace(seed=row.seed), 1 - np.arange(401) / 400), axis=1))
        assert (row.shocked, row.lost, row.p) == (losses.argmax() + 1, losses.max(), 1 - row.shocked / 400)
    assert found.theory == pytest.approx(0.380664, abs=5e-7)
    calm = Scenario([abm.Layer("a", 500)], shocks=[abm.RandomShock("a", 1)])
    assert collapse_points(calm, workers=1).table["p"].isna().all()


def test_the_table_its_plot_and_replaying_a_run(knockon):
    outcome = knockon(
        "sweep", "economy", "--p", "0.5:0.9:3", "--runs", 4, "--out", "s.csv", "--plot", "s.png", "--workers", 1
    )
    assert outcome.status == 0 and "4/4" in outcome.err
    table, runs = pd.read_csv("s.csv"), pd.read_csv("s.runs.csv")
    assert list(table) == ["p", "layer", "runs", "mean", "stderr", "theory"]
    shares = runs.query("p == 0.7 and layer == 'banks'")["functional"] / 40
    expected = [4, shares.mean(), shares.sem(), load("economy").with_p(0.7).predict().steady()["banks"]]
    assert table.query("p == 0.7 and layer == 'banks'").iloc[0, 2:].tolist() == pytest.approx(expected)
    run = runs.query("p == 0.7").iloc[-1]
    replay = knockon("run", "economy", "--seed", run["seed"], "--p", 0.7, "--json").json
    assert replay["functional"][run["layer"]][-1] == run["functional"]
    assert sorted(path.name for path in Path().iterdir()) == ["s.csv", "s.png", "s.runs.csv"]
    assert (
        "Theory: p_c"
        in knockon("collapse", "economy", "--runs", 2, "--out", "c.csv", "--plot", "c.png", "--workers", 1).out
    )


def test_a_grid(knockon):
    key, common = "supply.threshold.banks.alpha", ["--p", "0.6:0.8:2", "--runs", 2, "--workers", 1]
    assert (
        knockon("sweep", "economy", *common, "--out", "g.csv", "--grid", f"{key}=0.2:0.9:8", "--plot", "g.png").status
        == 0
    )
    knockon("sweep", "economy", *common, "--out", "one.csv", "--set", f"{key}=0.7")
    grid = pd.read_csv("g.csv")
    assert_frame_equal(grid[grid[key] == 0.7].drop(columns=key).reset_index(drop=True), pd.read_csv("one.csv"))


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        (["--p", "0:1"], "FROM:TO:COUNT"),
        (["--p", "0:2:3"], "0 to 1"),
        (["--p", "0:1:3", "--workers", 1, "--scheduler", "tcp://127.0.0.1:1"], "either"),
        (["--p", "0:1:3", "--set", "layers.*.size=2000000000", "--set", "layers.*.degree.k=5000"], "GiB"),
    ],
)
def test_refusals_leave_nothing_behind(knockon, arguments, word):
    knockon("sweep", "paper-giant", "--out", "s.csv", *arguments).refused(word)
    assert not list(Path().iterdir())


def test_any_number_of_workers_gives_the_same_table_even_with_a_users_rule():
    scenario = twins(abm.Regular(3), NoLoners(), abm.Regular(2), lambda j, k: j / k, 100)
    one, two = (sweep(scenario, [0.7, 0.9], 5, workers=workers) for workers in (1, 2))
    assert_frame_equal(one.table, two.table, check_exact=True)
    assert_frame_equal(one.runs, two.runs)


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_table(tmp_path):
    from distributed import Client, LocalCluster

    for name in ("one", "two"):
        (tmp_path / name).mkdir()
    data = tmp_path / "links.csv"
    nx.to_pandas_edgelist(nx.gnm_random_graph(300, 900, seed=1)).to_csv(data, index=False)
    (tmp_path / "s.toml").write_text(
        '[layers.a]\nlinks = "links.csv"\nrule.kind = "giant"\n[shock]\nlayer = "a"\np = 1\n'
    )
    scenario = load(tmp_path / "s.toml")
    data.unlink()  # the workers cannot be reading it
    with LocalCluster(n_workers=0, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
        ]
        loopback = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command + loopback, cwd=tmp_path / name) for name in ("one", "two")]
        try:
            with Client(cluster) as client:
                client.wait_for_workers(2, timeout=90)
            remote = sweep(
                scenario,
                P,
                30,
                scheduler=cluster.scheduler_address,
                progress=lambda done, _: done == 5 and workers[0].kill(),
            )
            assert workers[0].wait(10) != 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_frame_equal(remote.table, sweep(scenario, P, 30, workers=1).table, check_exact=True)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL])
def test_the_same_command_resumes(knockon, stop):
    arguments = ["sweep", "paper-kcore", "--p", "0.4:0.6:5", "--runs", "24", "--out", "s.csv"]
    start = (
        "import signal, scenarios.cli; signal.signal(signal.SIGINT, signal.default_int_handler); scenarios.cli.main()"
    )
    process = subprocess.Popen([sys.executable, "-c", start, *arguments, "--workers", "2"], stderr=subprocess.DEVNULL)
    checkpoint, deadline = Path("s.csv.checkpoint"), time.monotonic() + 120
    while not checkpoint.exists() or checkpoint.read_text().count("\n") < 3:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)
    children = psutil.Process(process.pid).children()
    process.send_signal(stop)
    assert process.wait(60) != 0 and not Path("s.csv").exists()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=4)[1])
    finished = checkpoint.read_text().count("\n") - 1
    with checkpoint.open("a") as file:
        file.write('{"scenario":"torn')
    assert f"Took {finished} finished runs" in knockon(*arguments, "--workers", 1).err
    expected = sweep("paper-kcore", [0.4, 0.45, 0.5, 0.55, 0.6], 24, workers=1).table
    assert Path("s.csv").read_text() == expected.to_csv(index=False, lineterminator="\n")
    assert not checkpoint.exists()


def test_a_checkpoint_of_other_data_is_not_mixed_in(tmp_path):
    def line(*links):
        layer = abm.Layer("a", 4, list(links), rule=abm.GiantComponent())
        return sweep(Scenario([layer], shocks=[abm.RandomShock("a", 1)]), [1], checkpoint=tmp_path / "c", workers=1)

    assert line((0, 1), (1, 2)).table["mean"].item() == 0.75
    other = line((0, 1), (3, 2))
    assert other.table["mean"].item() == 0.5 and "kept but not used" in other.notes[0]
    assert "Took 1 finished run" in line((0, 1), (1, 2)).notes[0]


def test_the_fingerprint_follows_a_users_code():
    def digest(source):
        names = {"__name__": "script"}
        exec(source, names)
        return fingerprint(twins(None, abm.NoRule(), abm.Regular(2), names["r"]), None)

    source = "M = 1\ndef r(j, k): return j >= M"
    assert digest(source) == digest("\n" + source)
    assert len({digest(source), digest(source.replace("1", "2")), digest(source.replace(">=", ">"))}) == 3


def test_the_fingerprint_sees_a_subclasss_state_a_helper_module_and_which_object_is_shared():
    def digest(*rules):
        return fingerprint(Scenario([abm.Layer(str(i), 5, rule=rule) for i, rule in enumerate(rules)]), None)

    class AtLeast(abm.GiantComponent):
        def __init__(self, size):
            self.size, self.log = size, logging.getLogger("rule")

    one, four = AtLeast(1), AtLeast(4)
    assert digest(one) != digest(four) and digest(one, four, one) != digest(one, four, four)
    helper, digests = types.ModuleType("helper"), set()
    for helper.M in (1, 4):
        digests.add(digest(abm.KCore(eval("lambda j, k: j >= helper.M", {"helper": helper}))))
    assert len(digests) == 2


def test_iterators_and_arrays_serve_every_run():
    layer = abm.Layer("a", iter(range(10)), zip(range(9), range(1, 10), strict=True), rule=abm.GiantComponent())
    scenario = Scenario([layer], shocks=[abm.RandomShock("a", 1)], protected={"a": np.array([1, 2])})
    assert sweep(scenario, [1], 2, workers=1).table["mean"].item() == 1
    assert len(abm.System([abm.Layer("a", 4, nx.path_graph(4).edges)]).layers["a"].links.indices) == 6


def test_a_subclass_that_changes_the_rule_is_not_taken_for_monotone():
    class NoHubs(abm.KCore):
        def failing(self, nodes):
            return [node for node in nodes if len(node.functional_neighbours()) > 4]

        def failing_array(self, layer, functional):
            return functional & (layer.adjacency @ functional > 4)

    scenario = Scenario(
        [abm.Layer("a", 200, abm.Poisson(4), rule=NoHubs(abm.Fixed(0)))], shocks=[abm.RandomShock("a", 1)]
    )
    assert continued(scenario, P) == separate(scenario, P)
