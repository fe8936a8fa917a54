"""A real Dask scheduler and worker processes, on loopback, in a folder without the model."""

import importlib
import json
import pickle
import re
import socket
import subprocess
import sys
import tempfile
import threading
import time
import types
import warnings

import pytest

import ceakit as ck
from ceakit.engine import simulation
from ceakit.engine.running import threads
from ceakit.engine.running.job import Job
from tests.engine.examples import assert_same_table, screening

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

pytestmark = pytest.mark.xdist_group("cluster")

USERS_FILE = """
import os, time
import numpy as np

def slow_risk(rate):
    if os.environ.get("DASK_TEST_WORKER"):
        time.sleep(0.03)
    return 1 - np.exp(-rate)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    found, processes = folder / "scheduler.json", []

    def start(*words):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *words, *local, "--scheduler-file", found]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("DASK_TEST_WORKER", "1")
            processes.append(subprocess.Popen(command, cwd=folder, **quiet))

    try:
        start("scheduler", "--port", "0")
        for _ in range(3):
            start("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=found, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(3, timeout=90)
            yield client, json.loads(found.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_table(cluster):
    client, address, _ = cluster
    here = screening().psa(5000, seed=1)
    assert_same_table(screening().psa(5000, seed=1, cluster=address), here)
    assert_same_table(screening().psa(5000, seed=1, cluster=client, block_size=700), here)
    assert client.status == "running"


def test_individuals_give_the_same_bits_on_threads_a_cluster_and_a_checkpoint(cluster, tmp_path):
    p = ck.Parameters(rate=ck.Gamma(mean=0.2, sd=0.05))
    polyp, frailty = ck.Part("polyp"), ck.Trait("frailty", ck.Gamma, mean=1, sd=0.5)
    growth = polyp.course({"small": ck.State()}, arise=ck.After(ck.Exponential(p.rate), "small"))
    dying = {"dead": ck.After(ck.Weibull(shape=2, scale=9).with_hazard_ratio(frailty))}
    states = {"well": ck.State(utility=0.9, cost=polyp.count(), to=dying), "dead": ck.Dead()}
    course = ck.MultiState(states, parts=[growth]).start("well")
    model = ck.Model({"watch": course, "none": ck.Leaf()}, people=4_200, discount=0.03, wtp=1)
    here = model.psa(12, seed=1, threads=1)
    model.psa(7, seed=1, cluster=cluster[0], block_size=3, checkpoint=tmp_path)
    for other in (
        model.psa(12, seed=1, threads=2, block_size=5),
        model.psa(12, seed=1, cluster=cluster[0], block_size=2),
        model.psa(12, checkpoint=tmp_path),
    ):
        assert_same_table(other, here)
        assert other.noise().table.equals(here.noise().table)


def test_an_invalid_draw_on_a_worker_is_explained_here(cluster):
    model = screening().with_parameters({"p_ill": ck.Uniform(0, 1.1)})
    with pytest.raises(ck.ModelError, match=r'state "well", cycle 0, draw \d+'):
        model.psa(500, seed=1, cluster=cluster[0])


def test_a_run_survives_a_killed_worker_and_needs_no_model_file(cluster, tmp_path, monkeypatch):
    client, address, workers = cluster
    (tmp_path / "users_own_file.py").write_text(USERS_FILE)
    monkeypatch.syspath_prepend(tmp_path)
    slow_risk = importlib.import_module("users_own_file").slow_risk
    with pytest.raises(ModuleNotFoundError):
        client.submit(importlib.import_module, "users_own_file").result()
    model, folder, saved_at_kill = screening(lambda r: ck.apply(slow_risk, r)), tmp_path / "run", []

    def kill_in_mid_run():
        deadline = time.monotonic() + 60
        while len(list(folder.glob("draws-*"))) < 10 and time.monotonic() < deadline:
            time.sleep(0.005)
        workers[0].kill()
        saved_at_kill.append(len(list(folder.glob("draws-*"))))

    killer = threading.Thread(target=kill_in_mid_run)
    killer.start()
    psa = model.psa(6000, seed=2, cluster=address, block_size=50, checkpoint=folder)
    killer.join()
    assert 10 <= saved_at_kill[0] < 100
    assert len(client.nthreads()) == 2
    assert_same_table(psa, model.psa(6000, seed=2))


def test_an_address_with_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("ceakit.engine.running.cluster._SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(ck.ModelError, match="No Dask scheduler answers"):
            screening().psa(10, cluster=f"tcp://127.0.0.1:{own.getsockname()[1]}")


@pytest.fixture
def one_worker():
    """A cluster of its own, whose worker is a thread of this process."""
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **local
        ) as own,
        distributed.Client(own, set_as_default=False) as client,
    ):
        yield client


def after_five_blocks(monkeypatch, act):
    def gather(blocks, keep):
        def keep_then_act(block):
            keep(block)
            if block.stop == 250:
                act()

        return threads.gather(blocks, keep_then_act)

    monkeypatch.setattr(simulation, "gather", gather)


def lose_worker(client):
    client.cluster.scale(0)
    client.cluster.sync(client.cluster._correct_state)


@pytest.mark.parametrize("checkpoint", [True, False])
def test_losing_the_last_worker_stops_the_run_and_keeps_its_blocks(
    one_worker, monkeypatch, tmp_path, checkpoint
):
    monkeypatch.setattr("ceakit.engine.running.cluster._SECONDS_FOR_A_WORKER", 0.3)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = tmp_path / "run" if checkpoint else None
    with (
        monkeypatch.context() as patch,
        pytest.warns(UserWarning, match=r"lost its last worker\. Waiting up to 0\.3 seconds"),
        pytest.raises(ck.ModelError, match=r"none came in 0\.3 seconds.*checkpoint") as stopped,
    ):
        after_five_blocks(patch, lambda: lose_worker(one_worker))
        screening().psa(2000, seed=1, cluster=one_worker, block_size=50, checkpoint=folder)
    folder = folder or re.search(r'with "(.*)" as', str(stopped.value))[1]
    computed, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, *span: computed.append(span) or run(job, *span))
    resumed = screening().psa(2000, checkpoint=folder)
    assert 250 <= min(computed)[0] < 2000
    assert_same_table(resumed, screening().psa(2000, seed=1))


def test_a_worker_that_comes_in_time_finishes_the_run(one_worker, monkeypatch):
    after_five_blocks(monkeypatch, lambda: lose_worker(one_worker))
    with warnings.catch_warnings():
        warnings.filterwarnings("always", "The cluster has lost")
        warnings.showwarning = lambda said, *_: "lost" in str(said) and one_worker.cluster.scale(1)
        psa = screening().psa(2000, seed=1, cluster=one_worker, block_size=50)
    monkeypatch.undo()
    assert_same_table(psa, screening().psa(2000, seed=1))


def test_another_python_is_refused_only_where_it_matters(cluster, monkeypatch, tmp_path):
    # The workers are other processes, so only this one seems to have another Python.
    other = types.SimpleNamespace(version_info=(3, 99), modules=sys.modules)
    monkeypatch.setattr("ceakit.engine.running.cluster.sys", other)
    model = screening(lambda rate: ck.apply(lambda r: r / (1 + r), rate))
    with pytest.raises(ck.ModelError, match=r"at tcp://.* has Python 3\.\d+, .* needs 3\.99"):
        model.psa(100, seed=1, cluster=cluster[0], checkpoint=tmp_path)
    assert not list(tmp_path.glob("draws-*"))
    assert_same_table(screening().psa(99, seed=1, cluster=cluster[0]), screening().psa(99, seed=1))


def test_a_worker_that_joins_late_is_checked_before_it_unpacks():
    from ceakit.engine.running.cluster import _Parcel

    with pytest.raises(ck.ModelError, match=r"A worker has Python .* needs 3\.99"):
        _ = pickle.loads(pickle.dumps(_Parcel(b"not a job", {"Python": "3.99"}))).job
