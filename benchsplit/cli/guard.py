"""Turn whatever ends a command into a sentence and an exit status."""

import errno
from collections.abc import Callable

from benchsplit.cli.terminal import Terminal
from benchsplit.core.errors import InputError, UnavailableError

_KEPT = "Finished runs are kept, and the same command will do the rest."


def guarded(work: Callable[[Terminal], int]) -> int:
    with Terminal() as terminal:
        try:
            return work(terminal)
        except InputError as error:
            message, status = str(error), 2
        except UnavailableError as error:
            message, status = str(error), 1
        except MemoryError:
            message, status = f"The machine ran out of memory. {_KEPT}", 1
        except BrokenPipeError:
            return 1
        except OSError as error:
            remedy = "Free some space. " if error.errno in (errno.ENOSPC, errno.EDQUOT) else ""
            message, status = f"{error.filename or 'A file'}: {error.strerror or error}. {remedy}{_KEPT}", 1
        except KeyboardInterrupt:
            message, status = f"Interrupted. {_KEPT}", 130
        terminal.fail(message)
    return status
