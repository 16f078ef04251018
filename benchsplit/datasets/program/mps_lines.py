"""Splitting an MPS file into its lines of data, each with its section and its fields.

MPS has two formats. In the free format, white space separates the fields. In the fixed format, each field
has its own columns, so that a name may hold spaces or be left blank.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from benchsplit.core.errors import InputError, excerpt
from benchsplit.datasets.io.text import Text

QUADRATIC_SECTIONS = ("QUADOBJ", "QSECTION", "QMATRIX")
TABLE_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", *QUADRATIC_SECTIONS)
BOUNDS_WITHOUT_A_VALUE = ("FR", "MI", "PL", "BV")
ROW_OF_QSECTION = "row of QSECTION"  # not a real section: we file the word after the heading QSECTION here

_UNSUPPORTED = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
}
# These headings may have a word after them, as in `OBJSENSE MAX`.
_HEADINGS_WITH_A_WORD = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION")
_HEADINGS = {*TABLE_SECTIONS, *_UNSUPPORTED, *_HEADINGS_WITH_A_WORD, "LAZYCONS", "ENDATA"}

# The six fields of the fixed format: a kind, two names, a number, and another name and number.
_FIXED_FIELDS = re.compile(r" (.{2}) (.{8})  (.{8})  (.{14}) (.{8})  (.*)")
_FIXED_WIDTH = 61
_SECOND_NAME_STARTS = 14  # in the fixed format, counting columns from 0


@dataclass
class MpsLine:
    """One line of data. The word after a heading such as OBJSENSE counts as a line of its own."""

    number: int
    section: str
    content: str
    fields: list[str]

    @property
    def is_marker(self) -> bool:
        """Whether it begins or ends a block of integer variables."""
        return "'MARKER'" in self.fields


def is_mps(text: Text) -> bool:
    """Whether the file has the section ROWS, as every MPS file does."""
    return any(line.partition("$")[0].strip().upper() == "ROWS" for line in text.lines)


def data_lines(text: Text) -> list[MpsLine]:
    """The file's lines of data, without comments and headings."""
    lines = list(_in_sections(text, _up_to_the_end(text)))
    quadratic_sections = {line.section for line in lines} & set(QUADRATIC_SECTIONS)
    if len(quadratic_sections) > 1:
        raise text.error("it has several quadratic sections. Keep one of QUADOBJ, QSECTION and QMATRIX.")
    entries = [line for line in lines if line.section in TABLE_SECTIONS and not line.is_marker]
    _split_if_fixed_format(entries)
    _fill_in_blank_names(entries)
    return lines


def _up_to_the_end(text: Text) -> list[str]:
    """The lines up to the last ENDATA. CPLEX writes one after the linear part, and another after P."""
    keywords = [line.partition("$")[0].strip().upper() for line in text.lines]
    if "ENDATA" not in keywords:
        raise _cut_short(text)
    lines_of_rows = [number for number, keyword in enumerate(keywords, start=1) if keyword == "ROWS"]
    if len(lines_of_rows) > 1:
        fault = "a second program begins here. Save each program in a file of its own."
        raise text.error(fault, lines_of_rows[1])

    last_end = len(keywords) - keywords[::-1].index("ENDATA")
    trailing = [index for index in range(last_end, len(keywords)) if keywords[index][:1] not in ("", "*")]
    if any(keywords[index].split()[0] in QUADRATIC_SECTIONS for index in trailing):
        raise _cut_short(text)
    if trailing:
        text.warnings.append(f"Skipped the text after ENDATA, from line {trailing[0] + 1} on.")
    return text.lines[:last_end]


def _cut_short(text: Text) -> InputError:
    return text.error("it does not end with ENDATA, so it may be cut short. Get it again.")


def _in_sections(text: Text, contents: list[str]) -> Iterator[MpsLine]:
    """Follow the headings, and give each line of data its section."""
    section = ""
    dollar_names: set[str] = set()
    for number, written in enumerate(contents, start=1):
        if written.strip() == "*SENSE:Maximize":  # PuLP states the sense only in this comment
            text.warnings.append("It was taken as a maximum because of its comment *SENSE:Maximize.")
            yield MpsLine(number, "OBJSENSE", "MAX", ["MAX"])
        content = _without_comment(written, section, dollar_names)
        words = content.split()
        if not words:
            continue

        is_before_any_data = section in ("", "NAME")
        is_too_short_for_data = section in TABLE_SECTIONS and len(words) == 1
        if _is_heading(content, words, section):
            section = _section_of(text, words[0].upper(), number)
            word = content.strip()[len(words[0]) :].strip()
            if word and section in ("OBJSENSE", "OBJNAME"):
                yield MpsLine(number, section, word, [word])
            elif word and section == "QSECTION":  # it names the row that the quadratic terms belong to
                yield MpsLine(number, ROW_OF_QSECTION, word, [word])
        elif section == "ENDATA":
            text.warnings.append("Skipped the text between its first ENDATA and the next section.")
        elif is_before_any_data or is_too_short_for_data:
            cause = f"{excerpt(words[0])} is no section of an MPS file."
            raise text.error(f"{cause} Correct or remove it.", number)
        else:
            yield MpsLine(number, section, content.rstrip(), words)


def _without_comment(content: str, section: str, dollar_names: set[str]) -> str:
    """The line up to its comment. A name that begins with $ is added to `dollar_names`.

    A * in the first column makes the whole line a comment. A word that begins with $ begins a comment,
    unless it stands where a name is introduced, or it was introduced as a name earlier.
    """
    if content.startswith("*"):
        return ""
    if "$" not in content:
        return content
    second_word_is_a_name = section in ("ROWS", "BOUNDS") or content.upper().startswith("OBJNAME")
    place_of_new_name = 1 if second_word_is_a_name else 0
    for place, word in enumerate(re.finditer(r"\S+", content)):
        if not word[0].startswith("$") or word[0] in dollar_names:
            continue
        introduces_a_name = place == place_of_new_name and word[0] != "$"
        if not introduces_a_name:
            return content[: word.start()]
        dollar_names.add(word[0])
    return content


def _is_heading(content: str, words: list[str], section: str) -> bool:
    """Whether the line opens a section. A row or a column may have a section's name too."""
    keyword = words[0].upper()
    if len(words) == 1:
        return keyword in _HEADINGS
    could_be_data = section in TABLE_SECTIONS and content[0].isspace()
    return keyword in _HEADINGS_WITH_A_WORD and not could_be_data


def _section_of(text: Text, heading: str, number: int) -> str:
    if heading in _UNSUPPORTED:
        cause = f"it has {_UNSUPPORTED[heading]} ({heading}), and a quadratic program has only linear ones."
        raise text.error(f"{cause} Remove that section.", number)
    # "Lazy" only advises a solver to add these rows late. They are constraints like any others.
    return "ROWS" if heading == "LAZYCONS" else heading


def _split_if_fixed_format(lines: list[MpsLine]) -> None:
    """If every line keeps to the columns of the fixed format, split the lines there."""
    all_fields = []
    for line in lines:
        fields = _fixed_fields(line)
        if fields is None:
            return
        all_fields.append(fields)
    for line, fields in zip(lines, all_fields, strict=True):
        line.fields = fields


def _fixed_fields(line: MpsLine) -> list[str] | None:
    """The line's fields that are not blank, or None if it does not fit the fixed format."""
    found = _FIXED_FIELDS.fullmatch(line.content.ljust(_FIXED_WIDTH))
    if found is None or "\t" in line.content:
        return None
    fields = [field.strip() for field in found.groups()]
    kind, _, second_name, value, _, second_value = fields
    needs_value = kind.upper() not in BOUNDS_WITHOUT_A_VALUE
    lacks_a_field = line.section != "ROWS" and (not second_name or (needs_value and not value))
    if lacks_a_field or " " in value or " " in second_value:
        return None
    return [field for field in fields if field]


def _fill_in_blank_names(lines: list[MpsLine]) -> None:
    """A line that leaves its column's name blank continues the column above."""
    for above, line in pairwise(lines):
        names_a_column = line.section in ("COLUMNS", *QUADRATIC_SECTIONS)
        # A whole line has a column's name, and then pairs of a name and a number.
        has_only_pairs = len(line.fields) % 2 == 0
        is_blank = line.content[:_SECOND_NAME_STARTS].isspace()
        if names_a_column and has_only_pairs and is_blank and above.section == line.section:
            line.fields.insert(0, above.fields[0])
