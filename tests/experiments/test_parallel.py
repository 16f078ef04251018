"""joblib and a real Dask cluster give the serial results."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import CLEAN, DYS_STEP, SMALL, each, numbers_of, write

from benchsplit.experiments import executors, plugins

# The first worker to meet the file `die` takes it and is killed, in the middle of a run.
FATAL = """try:
        os.unlink({marker!r})
        os.kill(os.getpid(), 9)
    except FileNotFoundError:
        (z,) = state"""


def test_jobs_match_the_serial_run(cli, rows):
    words = *SMALL, "--protocol", "fair", "--plugin", write("mine.py", DYS_STEP), *each("--seed", [0, 1])
    words += (*each("--method", ["mine", "wxc+anderson"]), "--repeats", 2)
    result = cli(*words, "--jobs", 2, "--out", "wide", "--json")
    found = json.loads(result.stdout)
    assert numbers_of(found) == numbers_of(rows(*words))
    assert {(row["parallel"], row["threads"]) for row in found} == {(True, 1)}
    assert "not comparable" in result.stderr
    assert "not comparable" in Path("wide/tables/portfolio.md").read_text()


@pytest.fixture
def cluster(tmp_path):
    pytest.importorskip("distributed")
    elsewhere, details = tmp_path / "elsewhere", tmp_path / "scheduler.json"
    elsewhere.mkdir()
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        details,
    ]

    def start(*words):
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *shared], cwd=elsewhere, stderr=subprocess.DEVNULL
        )

    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--no-nanny", "--nthreads", "2") for _ in range(2)),
    ]
    try:
        for _ in range(600):
            if details.exists() and details.read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield json.loads(details.read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gets_the_plug_in_and_the_data_and_survives_a_killed_worker(
    cluster, rows, monkeypatch, tmp_path
):
    address, workers = cluster
    source = DYS_STEP.replace("(z,) = state", FATAL.format(marker=str(tmp_path / "die")))
    write("mine/my_helper.py", "import os")
    words = (
        "svm",
        "--dataset",
        write("mine/data.txt", CLEAN.read_bytes()),
        "--max-iter",
        300,
        *each("--seed", [0, 1, 2]),
    )
    words += (
        "--plugin",
        write("mine/mine.py", "from my_helper import os\n" + source),
        *each("--method", ["dys", "mine"]),
    )
    serial = rows(*words)
    write("die", "")
    send = executors._Cluster._file

    def send_then_hide(self, job):  # as if the workers had disks of their own
        sent = send(self, job)
        shutil.rmtree("mine", ignore_errors=True)
        return sent

    monkeypatch.setattr(executors._Cluster, "_file", send_then_hide)
    assert numbers_of(rows(*words, "--scheduler", address, "--out", "wide")) == numbers_of(serial)
    assert sorted(worker.poll() or 0 for worker in workers) == [-9, 0]
    assert numbers_of(rows(*SMALL, "--scheduler", address)) == numbers_of(rows(*SMALL, "--out", "serial"))


def test_a_worker_with_other_code_refuses():
    _, outcome = executors._remotely(0, None, plugins.active(), "another installation")
    assert "another version" in outcome.failure
