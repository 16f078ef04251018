"""The definitions, for a report, of each bundled method and of the paper's quantities."""

from benchsplit.methods import METHODS
from benchsplit.records.model import Results
from benchsplit.records.row import Row
from benchsplit.report.terms import Term

PAPER_METHOD_NAMES = {
    "dys": "Davis–Yin splitting",
    "bfrb": "backward–forward–reflected–backward splitting",
    "wxc": "the paper's new method, by Wang, Xia and Cai",
}
# A bundled method is called "the method of" its `summary`, which is usually one citation. These are not.
_DESCRIPTIONS = {
    "condat-vu": "the primal–dual method of Condat 2013 and Vũ 2013",
    "dys-momentum": "Davis–Yin splitting with B evaluated at a moving average, whose weight is theta",
    "dys-parameterised": "the method of Zhang and Chen, which solves a regularised problem",
}
_SUFFIXES = {
    "+anderson": "Anderson acceleration",
    "+halpern": "Halpern's anchored iteration, with restarts",
    "+saga": "the SAGA estimate of B",
    "+svrg": "the SVRG estimate of B",
    "+sgd": "the plain stochastic estimate of B",
}

# By problem, and then by the name of the column.
METRICS = {
    "portfolio": {
        "merit": "Merit is the paper's F: the risk xᵀQx/2, plus the violations of the constraints."
    },
    "svm": {
        "accuracy": "Accuracy is the share of the test rows that are classified correctly.",
        "margin": "Margin is 1/‖w‖, for the classifier's weights w.",
    },
}
DELTA_R = "δr is the return that a portfolio must reach, as a multiple of the assets' mean return."


def method_descriptions(rows: list[Row]) -> dict[str, str]:
    """A phrase for each bundled method and each suffix among these runs, such as "Davis–Yin splitting"."""
    methods, suffixes = {}, {}
    for row in rows:
        name, plus, wrapper = row.method.partition("+")
        is_a_plugin = row.declared or row.method_version  # it may have taken a bundled method's name
        is_bundled = name in METHODS.bundled_names() and not row.solver and not is_a_plugin
        if name in PAPER_METHOD_NAMES:
            methods[name] = PAPER_METHOD_NAMES[name]
        elif is_bundled:
            methods[name] = _DESCRIPTIONS.get(name) or f"the method of {METHODS.bundled(name).summary}"
        if plus + wrapper in _SUFFIXES:
            suffixes[plus + wrapper] = _SUFFIXES[plus + wrapper]
    return methods | suffixes


def page_terms(results: Results) -> list[Term]:
    """The definitions of the methods in a folder, and of the paper's quantities."""
    rows = [run.row for run in results.runs]
    descriptions = method_descriptions(rows)
    for analysed in (*results.step_ranges, *results.rates, *results.proofs):
        if analysed.method in PAPER_METHOD_NAMES:
            descriptions[analysed.method] = PAPER_METHOD_NAMES[analysed.method]

    terms = [Term(name, f"is {phrase}.") for name, phrase in descriptions.items()]
    solvers = list(dict.fromkeys(row.method for row in rows if row.solver))
    if solvers:
        terms.append(
            Term("Outside solvers", f"are other packages, compared only in time: {', '.join(solvers)}.")
        )

    problems = {experiment.config["problem"] for experiment in results.experiments}
    sentences = [DELTA_R]
    for problem, definitions in METRICS.items():
        if problem in problems:
            sentences += definitions.values()
    for sentence in sentences:
        name, _, meaning = sentence.partition(" ")  # each sentence begins with the word that it defines
        terms.append(Term(name, meaning, used_as=name))
    return terms
