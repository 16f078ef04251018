"""Downloads with retries. Pooch checks the checksum, and moves the file into place once it is whole."""

import hashlib
import logging
import time
from collections.abc import Sequence
from pathlib import Path

from benchsplit.core.errors import UnavailableError
from benchsplit.core.listener import Listener
from benchsplit.datasets.text import is_web_page

_PAUSES_S = (0.0, 0.3, 1.0)  # before each attempt
_TIMEOUTS_S = (4, 8)  # to connect, and between two pieces of the answer


def download(site: str, files: Sequence[str], folder: Path, sha256: str | None, listener: Listener) -> Path:
    """Save the first of `files` that the site has."""
    for file in files:
        listener.doing(f"Downloading {file}")
        if _retrieve(f"{site}/{file}", folder / file, sha256, listener):
            if sha256 is None:
                with (folder / file).open("rb") as saved:
                    digest = hashlib.file_digest(saved, "sha256").hexdigest()
                (folder / f"{file}.sha256").write_text(f"{digest}  {file}\n")
            return folder / file
    raise UnavailableError("the site has no such file (HTTP 404)")


def _retrieve(url: str, target: Path, sha256: str | None, listener: Listener) -> bool:
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.ERROR)

    def transfer(url: str, partial: str, owner: object) -> None:
        pooch.HTTPDownloader(_Bar(listener), chunk_size=65536, timeout=_TIMEOUTS_S)(url, partial, owner)
        with Path(partial).open("rb") as received:
            if is_web_page(received.read(512).decode(errors="replace")):
                raise UnavailableError("the site sent a web page in its place")

    for pause in _PAUSES_S:
        time.sleep(pause)
        try:
            pooch.retrieve(url, sha256, target.name, target.parent, downloader=transfer)
        except requests.HTTPError as error:
            if error.response.status_code == 404:
                return False
            cause = f"the site answered HTTP {error.response.status_code}"
        except requests.Timeout:
            cause = "the site did not answer in time"
        except requests.ConnectionError:
            cause = "the site could not be reached"
        except requests.RequestException as error:
            if isinstance(error, ValueError):
                raise UnavailableError("that is not an http or https address") from error
            cause = "the transfer was cut short"
        except OSError as error:
            raise UnavailableError(f"{target.parent} cannot be written to") from error
        except ValueError:
            cause = "what arrived does not match the pinned SHA-256 checksum"
        else:
            return True
    raise UnavailableError(f"{cause} ({len(_PAUSES_S)} attempts)")


class _Bar:
    """The part of tqdm's interface that Pooch uses."""

    def __init__(self, listener: Listener) -> None:
        self._listener, self._done, self.total = listener, 0, 0

    def update(self, size: int) -> None:
        self._done += size
        self._listener.counted(min(self._done, self.total or self._done), self.total, "bytes")

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        """The listener owns the display, so there is nothing to release."""
