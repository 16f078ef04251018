"""From a file's bytes to its lines: the one place that decompresses and decodes."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.core.memory import require_memory
from benchsplit.datasets.source import MAX_BYTES, Source

MAX_EXPANSION = 200  # times the compressed size; real data sets reach about 50
ALWAYS_EXPANDED = 10**8  # bytes that any compressed file may grow to

_DECOMPRESSORS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Text:
    """A file's lines, and what its readers have to tell the user."""

    name: str
    lines: list[str] = field(default_factory=list, repr=False)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {message}")


def open_text(source: Source) -> Text:
    text = Text(str(source.path or source.name))
    content = _decompress(source.read(), text)
    for magic, what in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise text.error(f"this is {what}.")
    require_memory(5 * len(content), f"Reading {text.name}", "Use a sample of its rows.")
    decoded = decode(content, text).replace("\ufeff", "").rstrip("\x1a")  # DOS ends files with Ctrl-Z
    if not decoded or decoded.isspace():
        raise text.error("the file is empty. Save or download it again.")
    if is_web_page(decoded):
        raise text.error("this is a web page, probably from a failed download. Download the raw file again.")
    if "\r" in decoded:
        decoded = re.sub(r"\r\r?\n|\r", "\n", decoded)
    # macOS may write an accent apart from its letter, and equal names must compare equal.
    text.lines = unicodedata.normalize("NFC", decoded).split("\n")
    return text


def is_web_page(start: str) -> bool:
    return (
        re.match(r"[\s\ufeff]*<(!doctype|!--|\?xml|html|head|body|title)", start, re.IGNORECASE) is not None
    )


def decode(content: bytes, text: Text) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    start = content[:2000]
    if marked is None and start.count(0) > len(start) / 3:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        decoded = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise text.error(f"its {marked.upper()} text is damaged or cut short. Save it again.") from error
        encoding = _code_page(content)
        text.notes.append(f"The file is not UTF-8, so its names were read as {encoding}.")
        decoded = content.decode(encoding, errors="replace")
    if "\0" in decoded:
        raise text.error("this is binary data, not text. Export it as CSV.")
    return decoded


def _code_page(content: bytes) -> str:
    """Western text has lone accented letters, and too few of them for a detector to do better."""
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        if best := from_bytes(content[:100_000]).best():
            return str(best.encoding)
    return "Windows-1252"


def _decompress(content: bytes, text: Text) -> bytes:
    opener = next((opener for magic, opener in _DECOMPRESSORS.items() if content.startswith(magic)), None)
    if opener is None:
        return content
    limit = min(MAX_BYTES, max(ALWAYS_EXPANDED, MAX_EXPANSION * len(content)))
    expanded = io.BytesIO()
    try:
        with opener(io.BytesIO(content)) as file:
            while piece := file.read(1 << 22):
                if expanded.write(piece) and expanded.tell() > limit:
                    raise text.error(
                        f"it expands beyond {limit / 1e6:,.0f} MB, the limit for a compressed file of its "
                        "size. If it is real data, decompress it first."
                    )
    except EOFError as error:
        raise text.error("the compressed file is cut short. Download or copy it again.") from error
    except (OSError, lzma.LZMAError, zlib.error) as error:
        raise text.error("the compressed file is damaged. Download or copy it again.") from error
    return expanded.getvalue()
