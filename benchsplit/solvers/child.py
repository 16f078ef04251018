"""Call functions in a child process, so that a time limit can stop compiled code and a crash harms nothing.

There are three places where a call can run. The first one that works is used.

1. A fork of this process, which starts at once. But a fork has none of its parent's threads, so a library
   that keeps a pool of threads (Clarabel, HiGHS, OpenMP) may wait there for ever. That must not be mistaken
   for a slow solver. So a fork is not used if compiled code has threads in this process, and it is given up
   if it stands idle or dies. Windows has no fork.
2. A new interpreter. It takes about a second to start, and everything must be pickled for it.
3. If the pickling fails, a fork is used despite the risk. On Windows the call then runs in this process,
   where no time limit can stop it.
"""

import os
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from queue import Empty
from types import ModuleType
from typing import Any, Generic, TypeVar

import psutil

from benchsplit.core.errors import describe
from benchsplit.core.pickling import pickled
from benchsplit.solvers.child_process import ChildProcess, Work, unpacked

_Subject = TypeVar("_Subject")
_Value = TypeVar("_Value")

LONGEST_S = 1e6  # stands for "no time limit". The system's timers overflow not far above this
_GRACE_S = 0.25  # added to each limit, for the reply to be pickled and read on a busy machine
_POLL_S = 0.05  # how often a waiting parent looks at its child
# A child that uses no processor time for this long is idle. Even on a loaded machine, a busy one uses some.
_IDLE_S = 0.3


class _NoReply(Enum):
    """Why a child did not reply."""

    TIMED_OUT = auto()
    DIED = auto()
    IDLE = auto()  # it is a fork that has stopped computing, and may be waiting for its parent's threads


class Child(Generic[_Subject]):
    """Calls functions on its own copy of `subject`. The process lasts until a call times out, or `stop`.

    Args:
        subject: The object to work on, such as a solver and its problem. It is every call's first argument.
        set_up: Run on the copy in each new process, outside every time limit.
    """

    def __init__(self, subject: _Subject, set_up: Callable[[_Subject], object]) -> None:
        self.start_up_s = 0.0  # the total time spent on starting processes
        self._subject = subject
        self._work: Work = subject, set_up
        self._process: ChildProcess | None = None
        self._calls = 0  # answered by the present process
        self._uses_new_interpreters = False
        self._pickled_work = b""
        self._why_unsendable: str | None = None  # why the work cannot go to a new interpreter
        self._parent_has_threads = False  # whether compiled code had threads here at the latest fork

    @property
    def is_warm(self) -> bool:
        """Whether the process has already paid for its first call's imports and page faults."""
        return self._calls > 0

    def call(self, seconds: float, function: Callable[..., _Value], *arguments: Any) -> _Value | None:
        """`function(subject, *arguments)`, or None if it does not return within about `seconds`."""
        if self._process is None:
            self._start()
        if self._process is None:  # no kind of child is possible
            self._calls += 1
            return function(self._subject, *arguments)

        allowed_s = min(seconds + _GRACE_S, LONGEST_S)
        self._process.send(pickle.dumps((allowed_s, function, arguments)))
        reply = self._await_reply(self._process, allowed_s)
        if isinstance(reply, bytes):
            self._calls += 1
            value: _Value = unpacked(reply)
            return value

        exit_status = self.stop()
        was_fork = not self._uses_new_interpreters
        fork_may_be_to_blame = was_fork and reply in (_NoReply.DIED, _NoReply.IDLE)
        if fork_may_be_to_blame and self._can_be_sent():
            self._uses_new_interpreters = True
            return self.call(seconds, function, *arguments)
        if reply is _NoReply.DIED:
            cause = signal.strsignal(-exit_status) if exit_status < 0 else f"exit status {exit_status}"
            raise RuntimeError(f"The solver's process died ({cause}), by a crash or for lack of memory.")
        may_lack_threads = reply is _NoReply.IDLE or self._parent_has_threads
        if was_fork and may_lack_threads:
            raise RuntimeError(
                "The solver gave no answer in time, which may not be its fault: it ran in a forked process, "
                "without this one's threads, because it or the problem cannot be sent to a new interpreter "
                f"({self._why_unsendable}). Create that object inside the function that uses it."
            )
        return None

    def stop(self) -> int:
        """End the process, with any that it started, and return its exit status."""
        process, self._process = self._process, None
        if process is None:
            return 0
        self._calls = 0
        return process.kill()

    def _start(self) -> None:
        began = time.perf_counter()
        self._launch()
        try:
            self._await_set_up()
        except Exception as error:
            self.stop()
            if not self._uses_new_interpreters:
                raise
            # The work could be pickled, but a new interpreter could not load it.
            self._uses_new_interpreters = False
            self._why_unsendable = describe(error)
            self._start()
            return
        self.start_up_s += time.perf_counter() - began

    def _launch(self) -> None:
        """Start the first kind of process that is possible, in the order at the top of this file."""
        if not _can_fork():
            self._uses_new_interpreters = self._can_be_sent()
        elif not self._uses_new_interpreters:
            self._process = ChildProcess.forked(self._work)
            self._parent_has_threads = _has_native_threads()
            if self._parent_has_threads and self._can_be_sent():
                self.stop()
                self._uses_new_interpreters = True
        if self._uses_new_interpreters:
            plugin_folders = {str(Path(str(module.__file__)).parent) for module in _unimportable_modules()}
            import_folders = [*map(str, sys.path), *plugin_folders]
            self._process = ChildProcess.new_interpreter(self._pickled_work, import_folders)

    def _await_set_up(self) -> None:
        while self._process is not None:
            with suppress(Empty):  # short waits, since Windows does not interrupt one for Ctrl-C
                reply = self._process.receive(_POLL_S)
                if reply is None:
                    raise RuntimeError("The solver's process died while it was being set up.")
                unpacked(reply)
                return

    def _can_be_sent(self) -> bool:
        """Whether the work can go to a new interpreter. The first call pickles it."""
        if not self._pickled_work and self._why_unsendable is None:
            try:
                self._pickled_work = pickled(self._work, with_code_of=_unimportable_modules())
            except Exception as error:
                self._why_unsendable = describe(error)
        return self._why_unsendable is None

    def _await_reply(self, process: ChildProcess, seconds: float) -> bytes | _NoReply:
        deadline = time.perf_counter() + seconds
        activity = _Activity(process)
        while True:
            is_late = time.perf_counter() >= deadline
            with suppress(Empty):
                reply = process.receive(0 if is_late else _POLL_S)
                if reply is not None:
                    return reply
                return _NoReply.TIMED_OUT if time.perf_counter() >= deadline else _NoReply.DIED
            is_idle_fork = not self._uses_new_interpreters and activity.is_idle()
            # An idle fork may only be sleeping. So if the work cannot move elsewhere, it gets all its time.
            if is_idle_fork and (is_late or self._can_be_sent()):
                return _NoReply.IDLE
            if is_late:
                return _NoReply.TIMED_OUT


class _Activity:
    """Tells an idle process by its processor time. Its status would not do: macOS says "running" for all."""

    def __init__(self, process: ChildProcess) -> None:
        self._process = process
        self._processor_s = 0.0
        self._last_busy = time.perf_counter()

    def is_idle(self) -> bool:
        now, processor_s = time.perf_counter(), self._process.processor_seconds()
        if processor_s > self._processor_s:
            self._processor_s, self._last_busy = processor_s, now
        # A solver that has started another program is idle only because it waits for that program.
        return now - self._last_busy >= _IDLE_S and not self._process.descendants()


def _can_fork() -> bool:
    return hasattr(os, "fork")


def _has_native_threads() -> bool:
    """Whether compiled code keeps threads in this process. Ask just after a fork, which ends OpenBLAS's."""
    for pause in (0.0, _POLL_S):  # a thread that has just ended is still counted for a moment
        time.sleep(pause)
        python_threads = len(sys._current_frames())  # `threading` would miss those that it did not start
        if psutil.Process().num_threads() <= python_threads:
            return False
    return True


def _unimportable_modules() -> list[ModuleType]:
    """The loaded modules that a new interpreter could not import by name, such as a plug-in file."""
    found = []
    for name, module in list(sys.modules.items()):
        is_top_level = "." not in name and type(module) is ModuleType and module.__name__ == name
        if not is_top_level or not str(vars(module).get("__file__")).endswith(".py"):
            continue
        if not any(finder.find_spec(name, None) for finder in sys.meta_path):
            found.append(module)
    return found
