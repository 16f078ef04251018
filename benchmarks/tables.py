"""Figures as Markdown."""

from collections.abc import Iterable, Sequence


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], *, names: int = 1) -> str:
    """The first `names` columns are text, and the others are figures."""
    rule = "|" + "---|" * names + "--:|" * (len(heads) - names)
    head, *body = (f"| {' | '.join(row)} |" for row in (heads, *rows))
    return "\n".join([head, rule, *body])


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{_digits(seconds * scale)} {unit}"


def lead(ours: float, theirs: float, aim: float | None) -> list[str]:
    """How many times faster we are, in bold if that falls short, and the aim."""
    ratio = _digits(theirs / ours)
    return [ratio, ""] if aim is None else [ratio if theirs / ours >= aim else f"**{ratio}**", f"{aim:g}"]


def at_most(figure: float, aim: float) -> str:
    """In bold if it is above the aim."""
    return f"{figure:.2f}" if figure <= aim else f"**{figure:.2f}**"


def _digits(number: float) -> str:
    return f"{number:#.3g}" if number < 99.95 else f"{number:,.0f}"
