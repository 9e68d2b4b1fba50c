"""On real local clusters."""

import json
import os
import signal
import threading
from pathlib import Path

import psutil
import pytest
from subruns import started, wait_until

import cc2d_gpu as cc
from cc2d_gpu._simulation import lots, remote, trials
from cc2d_gpu._simulation.trials import Chunk

DECODER = cc.Decoder(cc.Code.reed_solomon(256, 255, 223), threads=1)
RUN = {"channel": "symmetric:p=0.035", "seed": 7, "max_errors": 3000}


@pytest.fixture(scope="module")
def client():
    with remote.connect(2, None) as connected:
        yield connected


def test_workers_do_not_change_the_counts_even_if_one_is_killed():
    with remote.connect(2, None) as client:  # its own, since a worker that comes back late would upset other tests
        check_counts_with_a_kill(client)


def check_counts_with_a_kill(client):
    expected = cc.simulate(DECODER, **RUN)
    assert cc.simulate(DECODER, **RUN, client=client) == expected
    victim, submit, killed = min(client.run(os.getpid).values()), client.submit, threading.Event()

    def submit_and_kill(function, task, chunk, **options):
        if chunk.number == 9 and not killed.is_set():
            killed.set()
            os.kill(victim, signal.SIGKILL)
        return submit(function, task, chunk, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(client, "submit", submit_and_kill)
        assert cc.simulate(DECODER, **RUN, client=client) == expected
    assert killed.is_set()


def test_on_a_device_a_task_grows_to_a_second_of_chunks():
    pace, chunks = lots.Pace(), (Chunk(1, number, 1000) for number in range(20_000))
    sizes = []
    for lot in pace.lots(chunks):
        assert [chunk.number for chunk in lot.chunks] == list(range(sum(sizes), sum(sizes) + len(lot.chunks)))
        sizes.append(len(lot.chunks))
        pace.note([cc.Tally(1000, seconds=2**-11)] * len(lot.chunks))
    assert sizes[:5] == [1, 1, 2, 4, 8] and set(sizes[12:-1]) == {2048} and sum(sizes) == 20_000


def test_lots_on_workers_stop_at_the_same_chunk(cupy, monkeypatch):
    monkeypatch.setattr(lots, "_SECONDS_A_LOT", 100)
    monkeypatch.setattr(trials, "_FULL_CHUNK", 1500)
    decoder, run = cc.Decoder(cc.Code.reed_solomon(16, 15, 11)), {"channel": "symmetric:p=0.1", "max_errors": 400}
    with remote.connect(1, None) as client:
        submit, sizes = client.submit, []
        client.submit = lambda *given, **options: sizes.append(len(given[2].chunks)) or submit(*given, **options)
        assert cc.simulate(decoder, **run, on_device=True, client=client) == cc.simulate(decoder, **run, noise="fast")
    assert max(sizes) > 3


def test_workers_do_not_change_an_estimate_or_its_failures(client, tmp_path):
    decoder, folders = cc.Decoder(cc.Code.product(16, (15, 15), (3, 3)), threads=1), [tmp_path / "a", tmp_path / "b"]
    here, there = (
        cc.estimate(decoder, "symmetric:p=0.002", max_arrays=700_000, client=where, save_failures=folder)
        for where, folder in zip((None, client), folders, strict=True)
    )
    assert here == there and here.converged
    assert len({next(folder.glob("*.received.npy")).read_bytes() for folder in folders}) == 1


def test_a_local_cluster_listens_on_loopback_alone(client):
    client.wait_for_workers(1, timeout=60)
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    hosts = {link.laddr.ip for process in processes for link in process.net_connections() if link.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


def test_the_command_joins_a_scheduler_and_reports_a_workers_error(client, cc2d):
    words = ["simulate", "--code", "example", "--channel", "symmetric:p=0.002", "--json"]
    ways = [[], ["--workers", 1], ["--scheduler", client.scheduler.address]]
    tasks = [
        json.loads(cc2d(*words, *way, "-o", f"{len(way)}{way[:1]}.csv")[1])["tasks"][0] | {"seconds": 0} for way in ways
    ]
    assert tasks[0] == tasks[1] == tasks[2]

    client.wait_for_workers(1, timeout=60)
    client.run(lambda: os.environ.update(CC2D_ISA="abacus"))
    status, _, errors = cc2d(*words, *ways[2], "-o", "broken.csv")
    client.run(lambda: os.environ.pop("CC2D_ISA"))
    assert status == 2 and "CC2D_ISA" in errors and "abacus" in errors


ENDLESS = ["-m", "cc2d_gpu", "simulate", "--code", "ccsds", "--channel", "symmetric:p=0.001", "--max-arrays", "1e12"]


def test_a_scheduler_without_workers_is_reported_and_so_is_its_loss(tmp_path):
    from distributed import LocalCluster

    private = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=0, **private) as cluster:
        address = cluster.scheduler_address
        process = started(*ENDLESS, "--scheduler", address, "-o", tmp_path / "r.csv")
        warning = process.stderr.readline()
    try:
        errors = process.communicate(timeout=90)[1]
    finally:
        process.kill()
    assert f"dask worker {address}" in warning
    assert process.returncode == 2 and errors.count("\n") == 1 and "scheduler" in errors


def test_ctrl_c_at_a_terminal_ends_a_local_cluster_quietly(tmp_path):
    path = Path(tmp_path / "r.csv")
    process = started(*ENDLESS, "--workers", 1, "-o", path)
    try:
        wait_until(lambda: path.exists() and path.read_text().count("\n") > 1)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in errors and errors.endswith("cc2d: interrupted\n")
