"""MATLAB's .mat files, of versions 5 to 7.

SciPy's reader trusts the file, and a damaged one can crash the whole process. So we check the file's
structure first, and give SciPy only the matrices of numbers that have passed.

After a header, the file is a sequence of elements. An element is a type, a size and that many bytes. Each
variable is one element, which may be compressed. Inside it are further elements: its flags, its shape, its
name and then its numbers.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchsplit.datasets.io.limits import ExpansionLimit

SIGNATURE = b"MATLAB "

_HEADER_BYTES = 128
_TAG_BYTES = 8  # an element's type and size
_CHUNK_BYTES = 1 << 22

# The types of elements. These codes and those below are fixed by the format.
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}  # integers of 8 to 64 bits, single and double
_VARIABLE, _COMPRESSED = 14, 15

# The classes of variables, which are the lowest byte of their flags.
_CHARACTERS, _SPARSE, _OPAQUE = 4, 5, 17
_DENSE_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def read_matlab(content: bytes, limit: ExpansionLimit) -> dict[str, Any]:
    """The file's variables. If it is damaged, this raises an ordinary exception.

    Only matrices of numbers are loaded. Text becomes an empty string, and a cell array or a structure
    becomes an array of objects, so that a caller can skip it or refuse it by name.
    """
    header = content[:_HEADER_BYTES]
    byte_order = {b"IM": "<", b"MI": ">"}.get(header[-2:])
    if byte_order is None or len(header) < _HEADER_BYTES:
        raise ValueError("its header is not whole")

    arrays = {}
    for variable in _variables(memoryview(content)[_HEADER_BYTES:], byte_order, limit):
        name, array = _read_variable(header, variable, byte_order, limit)
        if name in arrays:
            raise ValueError(f"two variables are named {name!r}")
        if name:  # MATLAB keeps its own records in a variable with no name
            arrays[name] = array
    return arrays


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{byte_order}II", data, position)
        if kind >> 16:  # a short element packs its size, its type and up to four bytes into one tag
            kind, size = kind & 0xFFFF, kind >> 16
            start, end = position + 4, position + _TAG_BYTES
        else:
            start = position + _TAG_BYTES
            padding = 0 if kind == _COMPRESSED else -size % 8
            end = start + size + padding
        if start + size > min(end, len(data)):
            raise ValueError("a variable is shorter than it claims")
        yield kind, data[start : start + size]
        position = end


def _variables(data: memoryview, byte_order: str, limit: ExpansionLimit) -> Iterator[memoryview]:
    """The bytes of each variable, decompressed."""
    expanded_bytes = 0
    for kind, body in _elements(data, byte_order):
        if kind == _COMPRESSED:
            expanded = _decompress(body, expanded_bytes, limit)
            expanded_bytes += len(expanded)
            (kind,), body = struct.unpack_from(f"{byte_order}I", expanded), expanded[_TAG_BYTES:]
        if kind != _VARIABLE:
            raise ValueError("it holds something that is not a variable")
        yield body


def _decompress(body: memoryview, earlier_bytes: int, limit: ExpansionLimit) -> memoryview:
    stream = zlib.decompressobj()
    expanded = bytearray(stream.decompress(body, _CHUNK_BYTES))
    while not stream.eof:
        limit.check(earlier_bytes + len(expanded))
        chunk = stream.decompress(stream.unconsumed_tail, _CHUNK_BYTES)
        if not chunk and not stream.eof:
            raise ValueError("a compressed variable ends early")
        expanded += chunk
    limit.check(earlier_bytes + len(expanded))
    return memoryview(expanded)


def _read_variable(
    header: bytes, body: memoryview, byte_order: str, limit: ExpansionLimit
) -> tuple[str, Any]:
    from scipy.io import loadmat

    parts = _elements(body, byte_order)
    flags, _ = struct.unpack(f"{byte_order}II", next(parts)[1])
    variable_class = flags & 0xFF
    has_shape = variable_class != _OPAQUE  # an object, such as a table, has none
    if has_shape:
        next(parts)  # skip it, to reach the name
    name = bytes(next(parts)[1]).decode("latin-1")
    if variable_class == _CHARACTERS:
        return name, np.array("")
    if variable_class != _SPARSE and variable_class not in _DENSE_CLASSES:
        return name, np.array(None)

    # A sparse matrix has its row indices and the starts of its columns before its values.
    expected_parts = (3 if variable_class == _SPARSE else 1) + bool(flags & _COMPLEX_FLAG)
    types = [kind for kind, _ in parts]
    if len(types) != expected_parts or not set(types) <= _NUMBER_TYPES:
        raise ValueError(f"the numbers of {name!r} are not stored as numbers")

    file_of_one_variable = header + struct.pack(f"{byte_order}II", _VARIABLE, len(body)) + body
    # Without `spmatrix=False`, SciPy 1.15 converts a sparse matrix before we have checked its indices.
    array = loadmat(io.BytesIO(file_of_one_variable), spmatrix=False).get(name)
    if variable_class == _SPARSE:
        _check_indices(name, array)
        limit.check(8 * sum(array.shape))  # any use of it takes a number for each row or column
    return name, array


def _check_indices(name: str, matrix: Any) -> None:
    """SciPy's arithmetic would write outside its memory if an index lay outside the matrix."""
    are_rows_inside = ((matrix.indices >= 0) & (matrix.indices < matrix.shape[0])).all()
    are_columns_in_order = (matrix.indptr[1:] >= matrix.indptr[:-1]).all()
    if not (are_rows_inside and are_columns_in_order):
        raise ValueError(f"the sparse matrix {name!r} has an entry outside its shape")
