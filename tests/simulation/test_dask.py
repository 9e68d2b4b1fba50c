"""On real local clusters."""

import json
import os
import signal
import threading

import psutil
import pytest

import cc2d_gpu as cc
from cc2d_gpu._simulation import remote

DECODER = cc.Decoder(cc.Code.reed_solomon(256, 255, 223), threads=1)
RUN = {"channel": "symmetric:p=0.035", "seed": 7, "max_errors": 3000}


@pytest.fixture(scope="module")
def client():
    with remote.connect(2, None) as connected:
        yield connected


def test_workers_do_not_change_the_counts_even_if_one_is_killed(client):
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


def test_a_local_cluster_listens_on_loopback_alone(client):
    client.wait_for_workers(2)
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

    client.wait_for_workers(2)
    client.run(lambda: os.environ.update(CC2D_ISA="abacus"))
    status, _, errors = cc2d(*words, *ways[2], "-o", "broken.csv")
    client.run(lambda: os.environ.pop("CC2D_ISA"))
    assert status == 2 and "CC2D_ISA" in errors and "abacus" in errors
