"""Finished runs are kept, reused and never corrupted."""

import errno
import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from support import CLEAN, COMMAND, DYS_STEP, SMALL, each, numbers_of, read_csv, write

import benchsplit as bs
from benchsplit.experiments import worker
from benchsplit.experiments.store import installation_key


def reused(found):
    return [row["reused"] for row in found]


def test_a_second_command_builds_nothing_and_fresh_reruns(rows, monkeypatch):
    first = rows(*SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(worker, "build", lambda instance: pytest.fail("the problem was built"))
        assert rows(*SMALL) == [row | {"reused": True} for row in first]
    assert reused(rows(*SMALL, "--fresh")) == [False] * 3


def test_the_key_ignores_order_and_follows_settings(rows):
    rows(*SMALL, *each("--method", ["dys", "wxc"]))
    assert reused(rows(*SMALL, *each("--method", ["bfrb", "new", "dys"]))) == [False, True, True]
    for change in (
        ["--tol", 1e-8],
        ["--seed", 1],
        ["--relax", 0.9],
        ["--step", "1beta"],
        ["--max-iter", 999],
    ):
        assert reused(rows(*SMALL, "--method", "dys", *change)) == [False]


def test_the_key_follows_the_datas_content_and_not_its_name(rows):
    words = "svm", "--method", "dys", "--max-iter", 5, "--dataset"
    rows(*words, write("a.txt", CLEAN.read_text()))
    assert reused(rows(*words, write("b.txt", CLEAN.read_text()))) == [True]
    assert reused(rows(*words, write("a.txt", CLEAN.read_text().replace("0.8", "0.9")))) == [False]


def test_the_key_follows_a_plug_ins_code_and_its_helpers(rows):
    source = "from my_helper import SHARE\n" + DYS_STEP.replace("z + relax", "z + SHARE * relax")
    words = *SMALL, "--plugin", write("mine.py", source), *each("--method", ["mine", "dys"])
    write("my_helper.py", "SHARE = 1")
    before = rows(*words)
    assert reused(rows(*words)) == [True, True]
    write("my_helper.py", "SHARE = 0.5")
    after = rows(*words)
    assert reused(after) == [False, True]
    assert after[0]["iterations"] > before[0]["iterations"]
    write("mine.py", source.replace("SHARE * relax", "relax"))
    assert reused(rows(*words)) == [False, True]


def test_a_damaged_entry_is_computed_again(rows):
    first = rows(*SMALL, "--out", "out")
    for entry in Path("out/.store").glob("*.json"):
        entry.write_bytes(entry.read_bytes()[:20])
    assert numbers_of(rows(*SMALL, "--out", "out")) == numbers_of(first)


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_next_command_finishes_what_a_signal_cut_off(rows, sent, status):
    trap = "if 'SIGNAL' in os.environ: os.kill(os.getpid(), int(os.environ['SIGNAL']))\n    (z,) = state"
    plugin = write("mine.py", "import os\n" + DYS_STEP.replace("(z,) = state", trap))
    words = [*SMALL, "--plugin", str(plugin), *each("--method", ["dys", "mine", "wxc"])]
    cut = subprocess.run(
        [*COMMAND, *words],
        env=os.environ | {"SIGNAL": str(int(sent))},
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    assert cut.returncode == status
    assert "Traceback" not in cut.stderr
    resumed = rows(*words)
    assert reused(resumed) == [True, False, False]
    assert numbers_of(resumed) == numbers_of(rows(*words, "--out", "whole"))


@pytest.mark.parametrize("writes", [0, 2, 4, 6])
def test_a_full_disk_leaves_the_old_results_whole(cli, rows, monkeypatch, writes):
    rows(*SMALL, "--method", "frdr", "--out", "out")
    before = {path: path.read_bytes() for path in Path("out").glob("[!.]*/*")} | {
        Path("out/run.json"): Path("out/run.json").read_bytes()
    }
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert "Free some space" in cli(*SMALL, "--out", "out", status=1).stderr
    assert {path: path.read_bytes() for path in before} == before
    resumed = rows(*SMALL, "--out", "out")
    assert sum(reused(resumed)) == min(writes, 3)
    assert numbers_of(resumed) == numbers_of(rows(*SMALL, "--out", "whole"))


def test_two_commands_can_share_a_folder(cli, rows):
    grids = [[*SMALL, "--out", "out", *each("--seed", seeds)] for seeds in ([0, 1], [1, 2])]
    running = [
        subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for words in grids
    ]
    assert [process.wait() for process in running] == [0, 0]
    listed = json.loads(Path("out/run.json").read_text())["experiments"][0]["runs"]
    assert [str(run["row"]["seed"]) for run in listed] == [
        line["seed"] for line in read_csv("out/summary.csv")
    ]
    for run in listed:
        assert len(read_csv(f"out/traces/{run['row']['run']}.csv")) == run["row"]["iterations"]
    assert all(reused(rows(*SMALL, "--out", "out", *each("--seed", [0, 1, 2]))))


def test_only_its_own_stale_files_are_removed(rows, refusal):
    rows(*SMALL, "--out", "out")
    write("out/traces/notes.txt", "mine")
    rows(*SMALL, "--out", "out", "--method", "frdr")
    assert sorted(path.name for path in Path("out/traces").iterdir()) == [
        "notes.txt",
        "portfolio-01-frdr.csv",
    ]
    write("theirs/summary.csv", "mine")
    assert "would be overwritten" in refusal(*SMALL, "--out", "theirs")


def test_timings_that_were_repeated_in_parallel_are_taken_again_alone(rows):
    words = *SMALL, "--method", "dys", "--repeats", 3
    (wide,), (alone,) = rows(*words, "--jobs", 2), rows(*words)
    assert (wide["parallel"], alone["parallel"], alone["reused"]) == (True, False, True)


@pytest.mark.parametrize(
    ("file", "matters"), [("solving.py", True), ("core/checks/oracles.py", True), ("report/build.py", False)]
)
def test_an_edit_of_benchsplit_changes_the_key_unless_it_only_presents(tmp_path, monkeypatch, file, matters):
    monkeypatch.setattr("benchsplit.experiments.store._PACKAGE", tmp_path)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    keys = set()
    for text in ("before", "after"):
        (tmp_path / file).write_text(text)
        keys.add(installation_key.__wrapped__())  # without its cache
    assert len(keys) == (2 if matters else 1)


def test_a_solution_that_was_not_saved_can_be_saved_later_without_a_new_run():
    keys = {"problem": "portfolio", "n": 20, "delta_r": 1, "methods": ["dys"], "max_iter": 5}
    unsaved = bs.run(keys | {"save_solutions": False}, out="out")
    assert not Path("out/solutions").exists()
    assert list(unsaved.summary["reused"]) == [False]

    saved = bs.run(keys, out="out")
    assert list(saved.summary["reused"]) == [True]
    (file,) = Path("out/solutions").iterdir()
    assert len(read_csv(file)) == 20
