# SPDX-License-Identifier: GPL-3.0-or-later
"""A real Dask scheduler and real workers, each a process on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import pnc
from support import QUICK, QUICK_SWEEP, call, command, counts, wait_until

distributed = pytest.importorskip("distributed")

_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@contextlib.contextmanager
def dask(folder, *arguments, **environment):
    line = [sys.executable, "-m", "dask", *map(str, arguments), *_LOOPBACK]
    settings = {"cwd": folder, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(line, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, client, **environment):
    return dask(
        folder, "worker", client.scheduler.address, "--nthreads", 1, "--no-nanny", **environment
    )


@pytest.fixture
def client(tmp_path):
    with dask(tmp_path, "scheduler", "--port", 0, "--scheduler-file", "s.json"):
        wait_until((tmp_path / "s.json").exists)
        with distributed.Client(
            scheduler_file=tmp_path / "s.json", set_as_default=False
        ) as connected:
            yield connected


@pytest.fixture
def other_build(tmp_path):
    """The path of a copy of the package whose channels differ."""
    copy = shutil.copytree(Path(pnc.__file__).parent, tmp_path / "other/gnuradio/pnc")
    with (copy / "channels/flat.py").open("a") as file:
        file.write("# changed\n")
    return str(tmp_path / "other")


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_counts(client, tmp_path):
    line = QUICK_SWEEP + " --ebn0 3:10:0.5 --max-errors 3000 --max-frames 20000 --json --scheduler"
    with worker(tmp_path, client) as doomed, worker(tmp_path, client):
        client.wait_for_workers(2, timeout=60)
        with subprocess.Popen(
            command(line, client.scheduler.address), stdout=subprocess.PIPE
        ) as sweep:
            rows = [sweep.stdout.readline()]
            wait_until(lambda: all(client.processing().values()))
            doomed.kill()
            assert sweep.poll() is None
            rows += sweep.stdout.readlines()
    assert sweep.returncode == 0
    local = pnc.sweep("bicm", ebn0="3:10:0.5", max_errors=3000, max_frames=20000, **QUICK)
    assert counts(map(json.loads, rows)) == counts(local)


def test_workers_need_no_file_of_measured_gains(client, tmp_path):
    path = tmp_path / "gains.npy"
    np.save(path, pnc.Draws(frames=50).gaussian("gains", (8,)))
    options = {"gains": path, "esn0": [5, 10], "frames": 200}
    local = pnc.sweep("xor", "measured", workers=1, **options)
    # Python runs this at its start, so that the worker cannot open the file.
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.addaudithook(lambda _, given: 'gains.npy' in str(given[:1]) and 1 / 0)"
    )
    with worker(tmp_path, client, PYTHONPATH=f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"):
        client.wait_for_workers(1, timeout=60)
        remote = pnc.sweep("xor", "measured", scheduler=client.scheduler.address, **options)
    assert counts(remote) == counts(local)


def test_a_worker_of_another_build_is_refused(client, tmp_path, other_build):
    with worker(tmp_path, client, PYTHONPATH=other_build):
        client.wait_for_workers(1, timeout=60)
        with pytest.raises(pnc.JobError, match=r"the worker at tcp://127.0.0.1:\d+ has gr-pnc"):
            pnc.sweep("bicm", scheduler=client.scheduler.address, frames=10)


def test_a_late_worker_without_the_package_adds_no_counts(client, tmp_path):
    line = command(QUICK_SWEEP, "--frames", 10, "--scheduler", client.scheduler.address)
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as sweep:
        assert "no workers" in sweep.stderr.readline()
        with worker(tmp_path, client, PYTHONPATH=""):
            output, errors = sweep.communicate(timeout=120)
    assert (sweep.returncode, output) == (1, "")
    assert "joined late has gr-pnc none" in errors


def test_an_absent_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr("gnuradio.pnc.simulation.cluster._CONNECT_TIMEOUT_S", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = call(QUICK_SWEEP, "--scheduler", f"127.0.0.1:{reserved.getsockname()[1]}")
    assert (done.returncode, done.stderr.startswith("pnc: no Dask scheduler answers")) == (1, True)
