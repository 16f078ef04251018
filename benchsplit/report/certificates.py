"""The step ranges and the linear rates, as tables, a map and a finding."""

from benchsplit.records.certificates import Rate, StepRange
from benchsplit.records.model import Results, slug
from benchsplit.report.spec import Chart, Column, Panel, Section, Series, Style, Table
from benchsplit.report.wording import ABSENT, joined, setting

_REGIONS = {"published": "#1f5c8b", "certified": "#8fc1e3", "undecided": "#000000", "divergent": "#fbe3d4"}
_LONE_WIDTH = 0.05  # of the strip drawn for a single λ


def step_section(results: Results) -> Section:
    rows = results.step_ranges
    method = rows[0].method
    columns = [Column(heading) for heading in ("λ", "Published", "Certified up to", "Diverges above")]
    cells = [
        [
            setting(row.relax),
            *(_step(getattr(row, key)) for key in ("published", "certified", "diverges_above")),
        ]
        for row in rows
    ]
    notes = [f"Steps are γ/β. {_numerical(rows[0])}"]
    if unconfirmed := [setting(row.relax) for row in rows if row.confirmed is False]:
        notes.append(
            f"At λ = {joined(unconfirmed)} the counterexample grows too slowly for a run to confirm it."
        )
    elif any(row.confirmed for row in rows):
        notes.append("Each counterexample is a problem in the plane on which a run diverges.")
    table = Table(f"steps-{slug(method)}", f"Admissible steps of {method}", columns, {"": cells}, notes)
    return Section(f"How large a step can {method} take?", _step_finding(rows), [_map(rows)], [table])


def rate_section(results: Results) -> Section:
    rows = results.rates
    method = rows[0].method
    headings = ("λ", "γ", "β", "Certified rate", "Worst example")
    cells = [
        [
            _class(row),
            *(setting(getattr(row, key)) for key in ("relax", "step", "beta")),
            _rate(row),
            f"{row.example_rate:.4f}",
        ]
        for row in rows
    ]
    note = f"A rate ρ means that the distance to the solution shrinks like ρ^k. {_numerical(rows[0])}"
    columns = [Column("Problems", "prose"), *map(Column, headings)]
    table = Table(f"rates-{slug(method)}", f"Linear rates of {method}", columns, {"": cells}, [note])
    return Section(f"Does {method} converge linearly?", _rate_finding(rows), [], [table])


def proof_section(results: Results) -> Section:
    rows = results.proofs
    cells = [[setting(row.relax), _step(row.step), "yes" if row.proved else "no"] for row in rows]
    columns = [Column("λ"), Column("Step"), Column("Proved", "word")]
    table = Table(
        f"proofs-{slug(rows[0].method)}", f"Exact proofs for {rows[0].method}", columns, {"": cells}
    )
    return Section(f"What can be proved of {rows[0].method}?", tables=[table])


def _step(value: float | None) -> str:
    return ABSENT if value is None else f"{value:.3f}"


def _rate(row: Rate) -> str:
    return "none found" if row.certified_rate is None else f"{row.certified_rate:.4f}"


def _numerical(row: Rate | StepRange) -> str:
    return (
        "Each numerical certificate was checked again with NumPy, to a tolerance of "
        f"{setting(row.tolerance)}."
    )


def _class(row: Rate) -> str:
    bounded = [
        f"{name} = 0" if value == 0 else f"{name} {setting(value)}-Lipschitz"
        for name in "AC"
        if (value := getattr(row, f"lipschitz_{name.lower()}")) is not None
    ]
    return ", ".join([f"{row.strong} {setting(row.mu)}-strongly monotone", *bounded])


def _step_finding(rows: list[StepRange]) -> str:
    row = max(rows, key=lambda row: row.published or 0)
    certified = f"a numerical certificate up to {row.certified:.3f}β" if row.certified else "no certificate"
    published = f"the published bound is {row.published:.3f}β" if row.published else "no bound is published"
    diverges = (
        f"diverges above {row.diverges_above:.3f}β" if row.diverges_above else "was not found to diverge"
    )
    sentence = (
        f"At λ = {setting(row.relax)}, where {published}, {row.method} has {certified}, and {diverges}."
    )
    if wrong := [setting(row.relax) for row in rows if (row.diverges_above or 1e9) < (row.published or 0)]:
        return f"{sentence} Its stated bound is too large at λ = {joined(wrong)}."
    return sentence


def _rate_finding(rows: list[Rate]) -> str:
    sentences = []
    if certified := [row for row in rows if row.certified_rate is not None]:
        best = min(certified, key=lambda row: row.certified_rate or 1.0)
        sentences.append(
            f"With {_class(best)}, {best.method} has a certified linear rate of {_rate(best)}, and a "
            f"linear example attains {best.example_rate:.4f}."
        )
    if others := [row for row in rows if row.certified_rate is None]:
        which = f"With only {_class(others[0])}" if len(others) == 1 else "With strong monotonicity alone"
        slowest = min(row.example_rate for row in others)
        sentences.append(f"{which}, no linear rate was found, and a linear example attains {slowest:.4f}.")
    return " ".join(sentences)


def _map(rows: list[StepRange]) -> Chart:
    rows = sorted(rows, key=lambda row: row.relax)
    relaxes = [row.relax for row in rows]
    if len(rows) == 1:
        rows, relaxes = rows * 2, [relaxes[0] - _LONE_WIDTH, relaxes[0] + _LONE_WIDTH]
    top = 1.25 * max(row.diverges_above or row.certified or 1.0 for row in rows)
    divergent = [row.diverges_above or top for row in rows]
    published = [min(row.published or 0.0, edge) for row, edge in zip(rows, divergent, strict=True)]
    certified = [max(row.certified or 0.0, edge) for row, edge in zip(rows, published, strict=True)]
    edges = [[0.0] * len(rows), published, certified, divergent, [top] * len(rows)]
    series = [
        Series(name, Style(colour), relaxes, upper, "band", lower=lower)
        for (name, colour), lower, upper in zip(_REGIONS.items(), edges, edges[1:], strict=False)
    ]
    widest = max(high - low for low, high in zip(certified, divergent, strict=True))
    caption = (
        f"Straight lines join the computed values of λ. The undecided strip is at most {widest:.4f}β wide."
    )
    method = rows[0].method
    panel = Panel(method, "Relaxation λ", "Step γ/β", series, log_y=False)
    return Chart(f"steps-{slug(method)}", f"Steps of {method}", caption, [panel])
