"""Embed fonts in a PDF without the tables that no PDF reader uses."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fontTools import subset

# These tables of a font tell a typesetter which glyphs to choose and where to put them. A PDF file already
# gives each glyph and its position.
_TYPESETTING_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]


class _OptionsWithoutTypesetting(subset.Options):  # type: ignore[misc]
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.drop_tables += _TYPESETTING_TABLES


@contextmanager
def without_typesetting_tables() -> Iterator[None]:
    """Inside the block, fonts are embedded without those tables.

    matplotlib has fontTools cut each font down to the glyphs in use. Cutting those tables down takes longer
    than drawing the figure. matplotlib has no setting to drop them, so fontTools' options are replaced.
    """
    usual_options = subset.Options
    subset.Options = _OptionsWithoutTypesetting
    try:
        yield
    finally:
        subset.Options = usual_options
