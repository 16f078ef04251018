"""A time limit that binds compiled code too, by running the work in a child process.

The child is forked, so it shares the problem's matrices and nothing has to be pickled on the way in. It is
forked directly because `multiprocessing` refuses to start a child inside a Dask worker.
"""

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import Any, NoReturn, TypeVar

from benchsplit.core.errors import describe

_Value = TypeVar("_Value")

GRACE_S = 0.25  # for starting a child and hearing from it
_LONGEST_S = 1e6  # the system's timers overflow not far above this

_in_child = False


def within(seconds: float, work: Callable[[], _Value]) -> _Value | None:
    """What `work` returns, or None if it takes too long. Without `fork` it runs to its end."""
    if not hasattr(os, "fork"):
        return work()
    seconds = min(seconds + GRACE_S, _LONGEST_S)
    receiver, sender = Pipe(duplex=False)
    with warnings.catch_warnings(action="ignore"):  # of threads, whose locks the child keeps away from
        child = os.fork()
    if child == 0:
        _serve(work, sender, seconds)
    try:
        sender.close()
        message = receiver.recv_bytes() if receiver.poll(seconds) else None
    except (EOFError, OSError):
        message = b""
    finally:
        receiver.close()
        os.kill(child, signal.SIGKILL)
        ending = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if message is None or (not message and ending == -signal.SIGALRM):
        return None
    if not message:
        cause = signal.strsignal(-ending) if ending < 0 else f"exit status {ending}"
        raise RuntimeError(f"The solver's process died ({cause}), by a crash or for lack of memory.")
    value: _Value
    value, error = pickle.loads(message)
    if error is not None:
        raise error
    return value


def end_in(seconds: float) -> None:
    """For work that `within` runs: count it as too long unless it ends, or calls this again, in time."""
    if _in_child:
        signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 0.0) + GRACE_S, _LONGEST_S))


def _serve(work: Callable[[], object], sender: Any, seconds: float) -> NoReturn:
    global _in_child
    try:
        _in_child = True
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        end_in(seconds)  # so that the child ends even if its parent is killed
        silence = os.open(os.devnull, os.O_WRONLY)
        for stream in (1, 2):
            os.dup2(silence, stream)
        replaced = sys.stdout, sys.stderr  # held, so that they do not flush the parent's text
        sys.stdout = sys.stderr = os.fdopen(silence, "w", encoding="utf-8")
        try:
            message = pickle.dumps((work(), None))
        except (Exception, SystemExit) as error:
            message = _packed(error)
        sender.send_bytes(message)
        del replaced
    finally:
        os._exit(0)


def _packed(error: BaseException) -> bytes:
    try:
        pickle.loads(message := pickle.dumps((None, error)))
        if isinstance(error, Exception):
            return message
    except Exception:  # not every exception survives pickling
        pass
    return pickle.dumps((None, RuntimeError(describe(error))))
