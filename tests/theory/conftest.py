import pytest
from theory.proved import without_short_proofs

from benchsplit.theory import proving, step_range
from benchsplit.theory.search.examples import smallest_divergent


@pytest.fixture(scope="session")
def known_counterexamples():
    return {}


@pytest.fixture(autouse=True)
def _share_counterexamples(monkeypatch, known_counterexamples):
    """Many tests ask about the same well-known method. Its first counterexample is sought only once."""

    def remembered(method, *question, **details):
        module = getattr(method.advance, "__module__", "")
        if not module.startswith(("benchsplit.methods.", "theory.classics")):
            return smallest_divergent(method, *question, **details)
        key = method.start, method.advance, repr((method.parameters, question, details))
        if key not in known_counterexamples:
            known_counterexamples[key] = smallest_divergent(method, *question, **details)
        return known_counterexamples[key]

    for module in (proving, step_range):
        monkeypatch.setattr(module, "smallest_divergent", remembered)


@pytest.fixture
def no_short_proofs():
    with without_short_proofs():
        yield
