"""Imports run one way."""

import ast
from graphlib import TopologicalSorter

from support import ROOT

PACKAGE = ROOT / "benchsplit"
MAY_USE = {  # beside the modules at the top of the package
    "operators": set(),
    "methods": set(),
    "datasets": set(),
    "records": set(),
    "problems": {"operators", "datasets"},
    "certify": {"operators", "methods", "records"},
    "experiments": {"operators", "methods", "datasets", "records", "problems", "certify"},
    "report": {"records"},
    "cli": {"methods", "datasets", "records", "problems", "certify", "experiments", "report"},
}


def import_graph():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }

    def imports(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    yield module if (module := f"{node.module}.{alias.name}") in files else node.module

    return {name: set(imports(path)) & files.keys() for name, path in files.items()}


def test_there_is_no_cycle():
    graph = import_graph()
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()


def test_each_layer_uses_only_those_below_it():
    graph = import_graph()
    for layer, allowed in MAY_USE.items():
        inside = [used for name, used in graph.items() if name.startswith(f"benchsplit.{layer}.")]
        assert {other.split(".")[1] for used in inside for other in used} & MAY_USE.keys() - {
            layer
        } == allowed
