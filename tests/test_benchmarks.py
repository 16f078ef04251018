"""The benchmarks run end to end at tiny sizes. Their times mean nothing there, so none is looked at."""

import os
import re
import sys

import pytest
from support import DYS_STEP, ROOT, write

pytest.importorskip("resource")
pytest.importorskip("copt")
pytest.importorskip("pyproximal")

from benchmarks import __main__ as benchmarks
from benchmarks import command
from benchsplit.solvers.registry import SOLVERS


@pytest.fixture(autouse=True)
def _importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    yield
    SOLVERS.users.pop("pyproximal", None)


def heads(text):
    """The first line of each Markdown table."""
    return re.findall(r"^(\|.*\|)\n\|[-:|]+\|$", text, re.MULTILINE)


@pytest.mark.parametrize("name", benchmarks.BENCHMARKS)
def test_a_benchmark_prints_the_table_that_the_manual_has(name, monkeypatch, capsys, cli, no_figures):
    def in_this_process(*words, source=None):  # which spares the imports and the figures
        if source is None or source.name != "released":  # here both copies would be the same code
            cli(*words)
        return {"seconds": 1.0, "gigabytes": 1.0}

    monkeypatch.setattr(command, "watched", in_this_process)
    monkeypatch.setattr("benchsplit.suite.PROBLEMS", {"game": {"n": 6}})
    monkeypatch.setattr("benchsplit.solvers.contest._ROUNDS", 1)
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--quick", name])
    benchmarks.main()
    printed = capsys.readouterr().out
    manual = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8")
    assert heads(printed) == heads(manual.split(f"<!-- {name} -->")[1])[:1]
    assert "not reached" not in printed
    assert len({line.count("|") for line in printed.splitlines() if line.startswith("|")}) == 1


@pytest.mark.parametrize("name", ["machine", *benchmarks.BENCHMARKS])
def test_writing_replaces_one_block_of_the_manual_and_copies_its_pictures(name, monkeypatch, tmp_path):
    before = benchmarks.MANUAL.read_text(encoding="utf-8")
    monkeypatch.setattr(benchmarks, "MANUAL", write("docs/page.md", before))
    write("out/game/figures/new.png", "picture")
    benchmarks.write_into_manual(name, "![A picture](new.png)", tmp_path / "out")
    after = benchmarks.MANUAL.read_text(encoding="utf-8")
    assert f"<!-- {name} -->\n![A picture](new.png)\n\n<!-- end -->" in after
    assert re.findall(r"(?m)^(?:#|<!--).*", after) == re.findall(r"(?m)^(?:#|<!--).*", before)
    assert (tmp_path / "docs" / "new.png").read_text() == "picture"


def test_a_commands_memory_includes_that_of_its_children():
    child = "import time; held = bytes([1]) * 400_000_000; time.sleep(1)"
    start = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    plugin = write("mine.py", start + DYS_STEP)
    assert 0.4 < command.watched("list", "--plugin", plugin)["gigabytes"] < 0.8


def test_a_command_runs_from_the_source_that_is_named(monkeypatch, tmp_path):
    write("other/benchsplit/__init__.py", "")
    write("other/benchsplit/__main__.py", "import sys; open(sys.argv[1], 'w').write('the other copy')")
    monkeypatch.chdir(ROOT)  # where `python -m benchsplit` would find this copy first
    command.watched(tmp_path / "said.txt", source=tmp_path / "other")
    assert (tmp_path / "said.txt").read_text() == "the other copy"
