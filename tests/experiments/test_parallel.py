"""Other processes and a real Dask cluster give the serial results, and survive what goes wrong there."""

import json
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from support import CLEAN, COMMAND, DYS_STEP, ROOT, SMALL, each, numbers_of, write

import benchsplit as bs
from benchsplit.core.listener import Listener
from benchsplit.experiments import plugins
from benchsplit.experiments.parallel import cluster as dask_pool
from benchsplit.experiments.parallel import serialising
from benchsplit.experiments.parallel.processes import Processes
from benchsplit.experiments.worker import Job, Outcome, ProblemCache

# Dask finds its own address by routing to a public one. Here it is told.
DASK = """
import sys, distributed.utils
distributed.utils._get_ip = lambda *_, **__: "127.0.0.1"
if sys.argv[1] == "scheduler":
    sys.modules["benchsplit"] = None
from dask.__main__ import main
main()
"""


def stepping(first):
    """A plug-in whose method `mine` does this before each step."""
    return "import os, time\n" + DYS_STEP.replace("(z,) = state", f"{first}\n    (z,) = state")


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def made_in_a_script():
    """Closures over arrays, which plain pickle cannot send."""
    rng = np.random.default_rng(0)
    m, b = rng.standard_normal((12, 4)), rng.standard_normal(12)

    def advance(problem, state, step, relax):
        x = problem.resolvent_c(state[0], step)
        y = problem.resolvent_a(2 * x - state[0] - step * problem.forward(x), step)
        return x, y, (state[0] + relax * (y - x),)

    inclusion = bs.Inclusion(
        resolvent_a=lambda v, step: np.maximum(v, 0),
        forward=lambda v: m.T @ (m @ v - b),
        resolvent_c=lambda v, step: np.minimum(v, 0.1),
        beta=1 / np.linalg.norm(m, 2) ** 2,
        start=np.zeros(4),
    )
    problem = bs.Problem(inclusion, objective=lambda v: np.sum((m @ v - b) ** 2) / 2)
    return problem, bs.Method("mine", lambda p: (p.start,), advance, bound=lambda r: 4 - 2 * r, relax=1)


def numbers_in(study):
    return numbers_of(json.loads(study.summary.to_json(orient="records", double_precision=15)))


@contextmanager
def hanging_command(words):
    """A command with two workers, once one of them hangs in `mine` and the other has stored two runs."""
    command = subprocess.Popen(
        [*COMMAND, *map(str, words), "--jobs", "2"],
        stderr=Path("errors").open("w"),  # noqa: SIM115
    )
    family = [psutil.Process(command.pid)]
    try:
        stored = Path("out/.store").glob
        wait_until(
            lambda: (
                Path("hung").exists() and sum(b'"row"' in file.read_bytes() for file in stored("*.json")) == 2
            )
        )
        family += family[0].children(recursive=True)
        yield command, family
    finally:
        for process in filter(is_alive, family):
            process.kill()
        command.wait()


@pytest.mark.skipif(os.name != "posix", reason="it needs signals")
def test_jobs_end_with_a_terminated_command_and_the_next_one_gives_the_serial_results(cli, rows):
    hang = "if os.path.exists('hang'): open('hung', 'w'); time.sleep(600)"
    words = *SMALL, "--plugin", write("mine.py", stepping(hang)), "--step", "max", "--gap", 1e-3
    words += (*each("--method", ["mine", "dys", "piqp"]), "--repeats", 2)
    write("hang", "")
    with hanging_command([*words, "--out", "out"]) as (command, family):
        command.terminate()
        assert command.wait() == 128 + signal.SIGTERM
        assert len(family) >= 3
        wait_until(lambda: not any(map(is_alive, family)))
    errors = Path("errors").read_text()  # joblib's helper process may add a warning after the command's end
    assert "Error: Stopped by SIGTERM. Finished runs" in errors
    assert "Traceback" not in errors
    Path("hang").unlink()
    resumed = cli(*words, "--jobs", 2, "--out", "out", "--json")
    found = json.loads(resumed.stdout)
    assert [(row["reused"], row["parallel"]) for row in found] == [(False, True), (True, True), (True, True)]
    assert numbers_of(found) == numbers_of(rows(*words))
    assert "not comparable" in resumed.stderr
    assert "not comparable" in Path("out/tables/portfolio.md").read_text(encoding="utf-8")


def test_jobs_take_a_scripts_objects_and_a_crash_fails_only_its_own_run():
    problem, mine = made_in_a_script()

    def crash(problem, *_):
        os._exit(bool(problem.resolvent_a and problem.forward and problem.resolvent_c))

    fatal = bs.Method("fatal", mine.start, crash, bound=mine.bound, relax=1)
    with pytest.warns(RuntimeWarning) as heard:
        *sound, crashed = numbers_in(bs.run(problem, methods=[mine, "wxc", fatal], jobs=2, protocol="fair"))
    assert sound == numbers_in(bs.run(problem, methods=[mine, "wxc"], protocol="fair"))
    assert [row["status"] for row in (*sound, crashed)] == ["converged", "converged", "failed"]
    assert "died in all 2 attempts" in crashed["message"]
    assert any("tried again" in str(warning.message) for warning in heard)


def test_outside_solvers_run_one_at_a_time_while_there_is_other_work():
    started = []

    class AnswersAtOnce(Processes):
        def submit(self, worker, job, code):
            started.append(job.title)
            reply = Future()
            reply.set_result(pickle.dumps(Outcome()))
            return reply

    instance = SimpleNamespace(problem="game")
    entries = [("method", "dys"), ("method", "wxc"), *(("solver", name) for name in ("piqp", "osqp") * 2)]
    jobs = [Job(entry[0], instance, print, uses=(entry,)) for entry in entries]
    finished = [position for position, _ in AnswersAtOnce(2).run(jobs, Listener(), ProblemCache())]
    assert sorted(finished) == list(range(len(jobs)))
    pairs = list(zip(started[::2], started[1::2], strict=True))
    assert pairs == [("solver", "method"), ("solver", "method"), ("solver", "solver")]


def test_an_object_that_cannot_be_sent_is_named():
    (problem, _), lock = made_in_a_script(), threading.Lock()

    def locked():
        with lock:
            return problem

    with pytest.raises(ValueError, match="'locked' cannot be sent to another process"):
        bs.run(locked, jobs=2)


def test_a_worker_with_other_code_refuses_before_it_unpickles():
    assert "another version of benchsplit" in serialising.serve(b"no pickle", b"0" * 32 + b"no pickle", {})


def install(site, version):
    """A package whose entry point registers the method `lab`."""
    write(site / "lab_methods.py", DYS_STEP.replace('"mine"', '"lab"'))
    write(site / "lab.dist-info/METADATA", f"Metadata-Version: 2.1\nName: lab\nVersion: {version}\n")
    write(site / "lab.dist-info/entry_points.txt", "[benchsplit.plugins]\nlab = lab_methods\n")
    return site


class Cluster:
    """On loopback. Its scheduler cannot import benchsplit, and its workers have two threads and lab 1.0."""

    def __init__(self, folder):
        self.folder, self.workers = folder, []
        paths = os.pathsep.join(map(str, [ROOT, install(folder / "site", "1.0")]))
        self._environment = os.environ | {"PYTHONPATH": paths}
        self.scheduler = self._start("scheduler", "--port", "0")

    def _start(self, *words):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        return subprocess.Popen(
            [sys.executable, "-c", DASK, *words, *local, "--scheduler-file", "scheduler.json"],
            cwd=self.folder,
            env=self._environment,
            stderr=subprocess.DEVNULL,
        )

    def fill(self):
        from distributed import Client

        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < 2:
            self.workers.append(self._start("worker", "--no-nanny", "--nthreads", "2"))
        details = self.folder / "scheduler.json"
        wait_until(lambda: details.exists() and details.read_text().endswith("}"))
        self.address = json.loads(details.read_text())["address"]
        with Client(self.address, set_as_default=False, timeout=60) as client:
            wait_until(lambda: len(client.nthreads()) == 2)


@pytest.fixture(scope="module")
def _cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("distributed.utils._get_ip", lambda *_, **__: "127.0.0.1")
        started = Cluster(tmp_path_factory.mktemp("elsewhere"))
        yield started
    for process in (*started.workers, started.scheduler):
        process.kill()
        process.wait()


@pytest.fixture
def cluster(_cluster):
    _cluster.fill()
    return _cluster


def test_a_cluster_gets_plug_ins_with_their_modules_and_the_data(cluster, rows, monkeypatch):
    write("mine/my_helper.py", "import os")
    words = "svm", "--dataset", write("data.txt", CLEAN.read_bytes()).name, "--max-iter", 50
    words += "--plugin", write("mine/mine.py", "from my_helper import os\n" + DYS_STEP)
    write("mine/package/__init__.py", "from .inner import step")
    write("mine/package/inner/__init__.py", "")
    write("mine/package/inner/step.py", DYS_STEP.replace('"mine"', '"packaged"'))
    words += "--plugin", "mine/package"
    words += (*each("--method", ["dys", "mine", "packaged"]), *each("--seed", [0, 1]))
    serial, submit = rows(*words), dask_pool.Cluster.submit

    def hidden(self, *arguments):  # as if the workers had disks of their own
        shutil.rmtree("mine", ignore_errors=True)
        return submit(self, *arguments)

    monkeypatch.setattr(dask_pool.Cluster, "submit", hidden)
    assert numbers_of(rows(*words, "--scheduler", cluster.address, "--out", "wide")) == numbers_of(serial)


def test_a_cluster_takes_a_scripts_objects_and_outside_solvers(cluster):
    problem, mine = made_in_a_script()
    for experiment, keys in (
        (problem, {"methods": [mine, "mine+anderson"], "protocol": "fair"}),
        ("portfolio", {"methods": ["piqp", mine], "n": 20, "delta_r": 1, "step": "max"}),
        ("group-lasso", {"methods": "dys+saga", "groups": 3, "block": 50, "step": "auto", "draws": 2}),
    ):
        with pytest.warns(RuntimeWarning, match="not comparable"):
            wide = bs.run(experiment, scheduler=cluster.address, **keys)
        assert set(wide.summary["status"]) == {"converged"}
        assert numbers_in(wide) == numbers_in(bs.run(experiment, **keys))


def test_a_cluster_runs_the_suite(cluster, rows, monkeypatch):
    monkeypatch.setattr("benchsplit.suite.PROBLEMS", {"game": {"n": 6}, "portfolio": {"n": 20, "delta_r": 1}})
    words = "suite", "--seed", 0, "--step", "auto", "--repeats", 1, "--max-iter", 300
    words += (*each("--method", ["dys", "bfrb"]),)
    wide = rows(*words, "--scheduler", cluster.address, "--out", "wide")
    assert {row["problem"] for row in wide} == {"game", "portfolio"}
    assert numbers_of(wide) == numbers_of(rows(*words))


def test_a_worker_has_one_run_at_a_time_whatever_its_threads(cluster, rows, tmp_path):
    # It pauses only in the runs. A traced step may not ask for the size of a point.
    pause = "time.sleep(0.05 * (type(state[0]).__name__ == 'ndarray' and state[0].size == 60))"
    alone = f"os.mkdir(busy := {str(tmp_path)!r} + f'/{{os.getpid()}}'); {pause}; os.rmdir(busy)"
    words = *SMALL, "--plugin", write("mine.py", stepping(alone)), "--method", "mine", "--max-iter", 3
    found = rows(*words, *each("--relax", [0.5, 0.6, 0.7, 0.8]), "--scheduler", cluster.address)
    assert [row["status"] for row in found] == ["max_iter"] * 4


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_installed_plug_ins_must_be_the_same_on_a_worker(cluster, cli, monkeypatch, tmp_path, version):
    monkeypatch.syspath_prepend(install(tmp_path / "site", version))
    monkeypatch.setattr(plugins, "_loaded", plugins._Loaded())
    words = *SMALL, "--method", "lab", "--max-iter", 5, "--scheduler", cluster.address
    try:
        said = cli(*words, status=int(version != "1.0")).stderr
    finally:
        del plugins.REGISTRIES["method"].users["lab"], sys.modules["lab_methods"]
    assert ("has lab 1.0" in said and "this machine has lab 2.0" in said) == (version == "2.0")


def test_a_crash_is_charged_to_its_own_run_and_the_last_workers_death_is_told(
    cluster, cli, rows, monkeypatch
):
    words = *SMALL, "--plugin", write("mine.py", stepping("os._exit(1)")), "--max-iter", 50
    others = each("--method", ["dys", "wxc", "bfrb", "frdr"])
    wide = *words, "--method", "mine", *others, "--scheduler", cluster.address, "--out", "wide"
    with monkeypatch.context() as patch:
        patch.setattr(dask_pool.Cluster, "attempts", 1)
        crashed, *sound = rows(*wide, status=1)
    assert "worker died" in crashed["message"]
    assert [row["residual"] for row in sound] == [row["residual"] for row in rows(*words, *others)]
    monkeypatch.setattr(dask_pool, "_NEXT_WORKER_S", 1)
    said = cli(*wide, status=1).stderr
    assert "has no workers left. Waiting 1 s for one." in said
    assert said.endswith("The same command will do the runs that are left.\n")
    assert [row["reused"] for row in rows(*words, *others, "--out", "wide")] == [True] * 4


def test_a_scheduler_that_does_not_answer_is_told(cli, refusal, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_pool, "_CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert (
            f"No Dask scheduler answered at {address}" in cli(*SMALL, "--scheduler", address, status=1).stderr
        )
        assert "not both" in refusal(*SMALL, "--scheduler", address, "--jobs", 2)
    assert "is empty" in refusal(*SMALL, "--scheduler", "")
