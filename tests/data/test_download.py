"""Downloads, against a server on loopback."""

import bz2
import hashlib
import threading
import time
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import CLEAN, write

from benchsplit.core.listener import Listener
from benchsplit.datasets import download
from benchsplit.datasets.catalogue import CATALOGUE, DataFolder

CONTENT = CLEAN.read_bytes()


@pytest.fixture
def site(monkeypatch):
    """Gives each of `answers` in turn, and then the last for ever. It stands in for heart."""
    state = SimpleNamespace(answers=[CONTENT], asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = state.answers[min(len(state.asked), len(state.answers) - 1)]
            state.asked.append(self.path)
            if answer == "silence":
                return time.sleep(0.5)
            if isinstance(answer, int):
                return self.send_error(answer)
            self.send_response(200)
            self.send_header("Content-Length", str(len(CONTENT if answer == "half" else answer)))
            self.end_headers()
            return self.wfile.write(CONTENT[:100] if answer == "half" else answer)

        def log_message(self, *details):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    state.url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("BENCHSPLIT_MIRROR", state.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "_PAUSES_S", (0, 0, 0))
    monkeypatch.setitem(
        CATALOGUE, "heart", replace(CATALOGUE["heart"], sha256=hashlib.sha256(CONTENT).hexdigest())
    )
    yield state
    server.shutdown()
    server.server_close()


def test_a_set_is_downloaded_on_first_use_only(site, rows):
    for _ in range(2):
        assert rows("svm", "--max-iter", 5, "--fresh")[0]["optimum"] == pytest.approx(1.9006863)
    assert site.asked == ["/heart"]


def test_it_retries_and_reports_progress(site):
    site.answers, listener, seen = [503, "half", CONTENT], Listener(), []
    listener.counted = lambda *progress: seen.append(progress)
    assert DataFolder(Path("data"), site.url).fetch("heart", listener).read() == CONTENT
    assert (len(site.asked), seen[-1]) == (3, (len(CONTENT), len(CONTENT), "bytes"))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (404, "404"),
        (500, "HTTP 500"),
        ("half", "cut short"),
        (b"1 1:2\n", "checksum"),
        (b"<html>", "web page"),
        ("silence", "in time"),
    ],
)
def test_a_failure_says_where_to_put_the_file_and_leaves_nothing(site, cli, monkeypatch, answer, cause):
    site.answers = [answer]
    if answer == "silence":
        monkeypatch.setattr(download, "_TIMEOUTS_S", (1, 0.05))
    said = cli("svm", status=1).stderr
    assert [
        part
        for part in (cause, f"{site.url}/heart", str(Path("data/heart").resolve()), "wdbc")
        if part not in said
    ] == []
    assert list(Path().glob("data/*")) == []


def test_another_set_of_the_collection_is_fetched_with_its_hash_recorded(site, cli, rows):
    site.answers = [404, packed := bz2.compress(CONTENT)]
    digest = hashlib.sha256(packed).hexdigest()
    assert digest in cli("fetch", "duke").stdout
    assert Path("data/duke.bz2.sha256").read_text().split() == [digest, "duke.bz2"]
    assert rows("svm", "--dataset", "duke", "--max-iter", 5)[0]["optimum"] == pytest.approx(1.9006863)
    assert digest in Path("results/svm/run.json").read_text()


def test_mistaken_names_are_refused_without_asking_the_site(site, refusal):
    assert "Did you mean 'heart'" in refusal("svm", "--dataset", "hart")
    assert "Check the path" in refusal("svm", "--dataset", "mine.csv")
    assert "cannot use" in refusal("svm", "--dataset", "port1")
    assert "not the name" in refusal("fetch", "../heart")
    write("data/heart", "1 1:2\n")
    assert "checksum differs" in refusal("svm")
    assert site.asked == []
