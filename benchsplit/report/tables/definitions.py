"""What a table's terms mean, so that the table can be read without the manual."""

from collections.abc import Iterable, Sequence

from benchsplit.records.row import Row, Status
from benchsplit.report.view import View
from benchsplit.report.wording import distinct

_PASSES_OF_B = "A pass is one evaluation of B, or N evaluations of single terms if B is a sum of N terms."
_PASSES_OF_D = "An evaluation of D counts as one pass too."

_MOST_METHODS_ON_SCREEN = 3  # the definitions of this many methods take about two lines

# By the column's heading. These are short enough for the terminal.
_COLUMN_TERMS = {
    "λ": "λ is the relaxation.",
    "γ": "γ is the step size.",
    "γ/β": "γ/β is the step size divided by B's cocoercivity constant β (1/L if B is only L-Lipschitz).",
    "Gap": "Gap is the relative error in the objective or the constraints, whichever is larger.",
    "Form": "Form is the formulation of the problem that the method solved.",
    "Draws": "Draws is the range of passes over a random method's runs. Brackets say how many converged.",
    "Won–lost": "Won–lost counts the seeds that the method won and lost against the best method.",
    "Step rule": "Step rule is the value of --step that chose the step size.",
    "Guarantee": "Guarantee is the reason why the method is known to converge at this step size.",
    "First crossing": "First crossing is the iteration at which the gap first fell to the target.",
    "Spread": "Spread is the range of a run's timings, divided by their median.",
}
_ENDINGS: dict[Status, str] = {
    "max_iter": "A capped run reached its iteration limit.",
    "stalled": "A stalled run stopped making progress at a point that is not a solution.",
    "too_slow": "A run marked too slow was stopped early, since it was not on course to converge in time.",
    "unjudged": "An unjudged run had no trusted optimum to be measured against.",
}


def forward_operators(rows: Sequence[Row]) -> str:
    """The operators whose evaluations count as calls: "B", or "B or D" if some run evaluated a D."""
    return "B or D" if _evaluate_d(rows) else "B"


def calls_explained(rows: Sequence[Row]) -> str:
    operators = forward_operators(rows)
    return f"An oracle call is one evaluation of {operators}, or of the smooth function in a line search."


def passes_explained(rows: Sequence[Row]) -> str:
    return f"{_PASSES_OF_B} {_PASSES_OF_D}" if _evaluate_d(rows) else _PASSES_OF_B


def _evaluate_d(rows: Sequence[Row]) -> bool:
    return any(row.forward_d_calls for row in rows)


def _column_terms(rows: Sequence[Row]) -> dict[str, str]:
    """The definition of each column, by heading. Those of the costs depend on the runs."""
    calls = f"Calls (oracle calls) are evaluations of {forward_operators(rows)}"
    has_line_search = any(row.value_calls for row in rows)
    calls += ", and of the smooth function in a line search." if has_line_search else "."
    if _evaluate_d(rows):
        calls += " D is the second forward operator."
    return _COLUMN_TERMS | {"Calls": calls, "Passes": passes_explained(rows)}


def definitions(view: View, headings: Iterable[str]) -> list[str]:
    """Sentences that define the experiment's methods, and the columns with these headings."""
    of_columns = [column_definition(view, heading) for heading in headings]
    return method_definitions([view], view.rows) + distinct(text for text in of_columns if text)


def column_definition(view: View, heading: str) -> str:
    """The sentence that defines a column, or "" if its heading says enough."""
    of_metrics = {view.heading(name): text for name, text in view.annotation.metrics.items()}
    return (of_metrics | _column_terms(view.rows)).get(heading, "")


def column_definitions(headings: Iterable[str], rows: Sequence[Row]) -> list[str]:
    """The definitions of the columns with these headings, apart from the problem's own metrics."""
    terms = _column_terms(rows)
    return [terms[heading] for heading in headings if heading in terms]


def method_definitions(views: Sequence[View], rows: Sequence[Row]) -> list[str]:
    """One note on who the methods are. A name such as "a+b" is defined by its parts "a" and "+b"."""
    descriptions = {name: text for view in views for name, text in view.annotation.methods.items()}
    names, suffixes = [], []
    for method in distinct(row.method for row in rows):
        name, *own_suffixes = method.split("+")
        names.append(name)
        suffixes += [f"+{suffix}" for suffix in own_suffixes]

    described = [name for name in distinct(names + suffixes) if name in descriptions]
    sentences = [f"{name} is {descriptions[name]}." for name in described]
    return [" ".join(sentences)] if sentences else []


def short_method_definitions(views: Sequence[View], rows: Sequence[Row]) -> list[str]:
    """The same for the terminal, where many methods would take too many lines."""
    if len({row.method for row in rows}) > _MOST_METHODS_ON_SCREEN:
        return ["`benchsplit list` says what each method is."]
    return method_definitions(views, rows)


def status_definitions(rows: Sequence[Row]) -> list[str]:
    """What each way of ending means, for those that occur in these runs."""
    statuses = {row.status for row in rows}
    return [text for status, text in _ENDINGS.items() if status in statuses]
