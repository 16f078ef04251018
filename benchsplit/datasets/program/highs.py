"""Reading a program with HiGHS's parser.

Callers write each name with `escape`, so that HiGHS cannot mistake it for anything else.
"""

import re
from contextlib import chdir, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.datasets.io.text import Text
from benchsplit.datasets.program.model import Program, as_bounds

# This begins each escaped name. The name is then too long for MPS's fixed format, so HiGHS never tries that.
_NAME_PREFIX = "~~~~~~~~"
TINY = 1e-12  # HiGHS drops entries of P and A of this size or less. Its option for that takes no lower value.
_LOG_ENTRY = re.compile(
    r"(?m)^(ERROR|WARNING): +(.*)"  # the level and the message
    r"(?:\n.*--> .*?:(\d+):\d+$)?"  # the next line may give the place, as in `--> copy.lp:line:column`
)
_INTEGER_DECLARATIONS = {
    "mps": "the MARKER lines and the bounds BV, LI, UI and SC",
    "lp": "the sections General, Binary and Semi-continuous",
}


def escape(name: str) -> str:
    """The name in plain ASCII, with no spaces, and unlike any keyword or number."""
    return _NAME_PREFIX + quote(name, safe="")


def _unescape(words: str) -> str:
    """The words, with each escaped name as the user wrote it."""
    return re.sub(rf"{_NAME_PREFIX}([\w.~%-]*)", lambda found: unquote(found[1]), words)


def read_with_highs(text: Text, content: str, extension: str) -> Program:
    """The program that `content` states.

    Args:
        text: The user's file, which refusals name.
        content: That file, rewritten for HiGHS.
        extension: "mps" or "lp". HiGHS chooses its parser by this.
    """
    model, log = _parse(content, extension)
    _check_log(text, log)
    if model is None:
        raise text.error("HiGHS cannot read it. Save it again from the program that made it.")

    names = [_unescape(name) for name in model.lp_.col_names_]
    kinds = zip(names, model.lp_.integrality_, strict=False)  # no kinds are listed if all are continuous
    discrete = [excerpt(name) for name, kind in kinds if kind.name != "kContinuous"]
    if discrete:
        raise text.error(
            f"it has integer or semi-continuous variables ({listing(discrete)}), so it is not convex. "
            f"For its relaxation, remove {_INTEGER_DECLARATIONS[extension]}."
        )
    return _as_program(model, names)


def _parse(content: str, extension: str) -> tuple[Any, str]:
    """HiGHS's model, or None if it fails, and its log."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", TINY)
    with TemporaryDirectory() as folder:
        # On Windows, HiGHS cannot open a path that is not ASCII. So we enter such a folder, and give HiGHS
        # bare file names. Otherwise we stay where we are, since all threads share the working folder.
        with nullcontext() if folder.isascii() else chdir(folder):
            base = Path(folder if folder.isascii() else ".")
            copy, log = base / f"copy.{extension}", base / "log"
            copy.write_text(content, encoding="utf-8")
            highs.setOptionValue("log_file", str(log))
            status = highs.readModel(str(copy))
            highs.setOptionValue("log_file", "")  # closes the log
            logged = log.read_text("utf-8", errors="replace")
        model = None if status == highspy.HighsStatus.kError else highs.getModel()
    return model, logged


def _check_log(text: Text, log: str) -> None:
    """HiGHS skips what it cannot place, and says so only in its log. We refuse such a file."""
    for entry in _LOG_ENTRY.finditer(log):
        level, message, line = entry.groups()
        # Only an LP file gets this warning. mps.py removes tiny entries from its copy, and adds them later.
        has_dropped_tiny_entries = level == "WARNING" and "|value|" in message
        if has_dropped_tiny_entries:
            raise text.error(
                f"it has coefficients of {TINY:g} or less in size, which HiGHS would read as 0. Remove "
                "them, rescale the variables, or save the program as MPS."
            )
        if level == "ERROR" or re.search("ignored|same name|duplicate", message):
            report = _unescape(message).removesuffix(": ignored")
            raise text.error(
                f"HiGHS, which reads it, reports: {report}. Correct that.", int(line) if line else None
            )


def _as_program(model: Any, names: list[str]) -> Program:
    from scipy import sparse

    lp, size = model.lp_, len(names)
    triangle = sparse.tril(_as_csr(model.hessian_, size, size))
    return Program(
        quadratic=sparse.csr_array(triangle + sparse.tril(triangle, -1).T),
        linear=np.array(lp.col_cost_, float),
        constant=float(lp.offset_),
        matrix=_as_csr(lp.a_matrix_, lp.num_row_, size),
        row_lower=as_bounds(lp.row_lower_),
        row_upper=as_bounds(lp.row_upper_),
        lower=as_bounds(lp.col_lower_),
        upper=as_bounds(lp.col_upper_),
        names=names,
        maximise=lp.sense_.name == "kMaximize",
    )


def _as_csr(matrix: Any, rows: int, columns: int) -> Any:
    """One of HiGHS's matrices, which it stores column by column."""
    from scipy import sparse

    if not len(matrix.value_):
        return sparse.csr_array((rows, columns))
    return sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(rows, columns)).tocsr()
