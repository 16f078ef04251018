import os

# Set before NumPy loads: two test processes with two spinning BLAS threads each would crawl.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import json
import pickle
import sys
from copy import deepcopy
from functools import cache, wraps
from hashlib import sha256
from importlib import metadata
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from benchsplit.cli.app import app
from benchsplit.theory import questions
from benchsplit.theory.search import sdp

_command_of = cache(typer.main.get_command)  # building it takes a tenth of a small command's time
_REAL_DATA = Path(os.environ.get("BENCHSPLIT_DATA", "data")).resolve()


def pytest_collection_finish():
    gc.freeze()  # otherwise each full collection walks every library and every test


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    """Each test has its own folder, no plug-ins, and a mirror that is no address at all."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BENCHSPLIT_MIRROR", "no-network")
    monkeypatch.setenv("BENCHSPLIT_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("COLUMNS", "80")
    yield
    if plugins := sys.modules.get("benchsplit.experiments.plugins"):
        plugins.load([])


@pytest.fixture(scope="session", autouse=True)
def _share_entry_points():
    """Every command, and the end of every test, looks for installed plug-ins in all packages' metadata.

    That is read only once, unless a test has added a folder to the import path.
    """
    read, usual_path = metadata.entry_points, list(sys.path)
    remembered = cache(read)

    def entry_points(**selection):
        return remembered(**selection) if sys.path == usual_path else read(**selection)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(metadata, "entry_points", entry_points)
        yield


@pytest.fixture(autouse=True)
def _never_wait_for_the_disk(monkeypatch):
    """No test's files have to survive a power cut. Commands in other processes still wait."""
    monkeypatch.setattr(os, "fsync", os.fstat)  # which also refuses a closed file


@pytest.fixture(scope="session")
def known_certificates():
    return {}


@pytest.fixture(autouse=True)
def _share_certificates(monkeypatch, known_certificates):
    """Many tests tune a bundled method. The search for its largest certified step is made only once."""
    search = questions.largest_certified_step

    @wraps(search)
    def remembered(method, *numbers, **details):
        if not getattr(method.advance, "__module__", "").startswith("benchsplit.methods."):
            return search(method, *numbers, **details)
        key = repr((method, numbers, details))
        if key not in known_certificates:
            known_certificates[key] = search(method, *numbers, **details)
        return known_certificates[key]

    monkeypatch.setattr(questions, "largest_certified_step", remembered)


@pytest.fixture(scope="session")
def known_maxima():
    return {}


@pytest.fixture(autouse=True)
def _share_semidefinite_programs(request, monkeypatch, known_maxima):
    """Different tests and plug-ins often lead to the very same program, which is solved only once."""
    if "capfd" in request.fixturenames:  # such a test watches what the solver itself prints
        return
    maximise = sdp._maximise

    def remembered(objective, constraints, step_fraction):
        described = [(repr(cone), rows.tobytes(), offsets.tobytes()) for cone, rows, offsets in constraints]
        key = sha256(pickle.dumps((objective.tobytes(), described, step_fraction))).digest()
        if key not in known_maxima:
            known_maxima[key] = maximise(objective, constraints, step_fraction)
        return deepcopy(known_maxima[key])

    monkeypatch.setattr(sdp, "_maximise", remembered)


@pytest.fixture
def real():
    """The path of a third-party file. The test is skipped where that file is absent."""

    def find(name):
        places = (_REAL_DATA, _REAL_DATA.parent)
        others = [place / collection for place in places for collection in ("orlib", "maros-meszaros")]
        for folder in (_REAL_DATA, *others):
            if (folder / name).is_file():
                return folder / name
        pytest.skip(f"{name} is not in BENCHSPLIT_DATA")

    return find


def _draw_nothing(patch):
    patch.setattr("benchsplit.report.build.save_figure", lambda *_: None)
    patch.setattr("benchsplit.report.render.page._packed_plotly", lambda: "")


@pytest.fixture
def no_figures(monkeypatch):
    _draw_nothing(monkeypatch)


@pytest.fixture
def cli(monkeypatch):
    """Runs a command in this process. Figures take most of a second, so they are drawn only on request."""

    def invoke(*words, status=0, figures=False):
        with monkeypatch.context() as patch:
            patch.setattr("typer.testing._get_command", _command_of)
            if not figures:
                _draw_nothing(patch)
            result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def rows(cli):
    return lambda *words, **details: json.loads(cli(*words, "--json", **details).stdout)


@pytest.fixture
def refusal(cli):
    """The message of a command that must be refused as bad input."""

    def message(*words):
        result = cli(*words, status=2)
        assert result.stdout == ""
        return " ".join(result.stderr[result.stderr.index("Error") :].split())

    return message
