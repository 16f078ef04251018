"""The tables of `benchsplit list`."""

import math

from benchsplit.core.method import Method, relaxation
from benchsplit.datasets.catalogue import CATALOGUE, DataFolder
from benchsplit.experiments.config_file import bundled
from benchsplit.methods.registry import ALIASES, METHODS
from benchsplit.problems.registry import PROBLEMS
from benchsplit.report.spec import Column, Table


def inventory(data: DataFolder) -> list[Table]:
    aliases = ", ".join(f"{alias} for {name}" for alias, name in ALIASES.items())
    methods = Table(
        "methods",
        "Methods",
        [Column("Name", "word"), Column("λ"), Column("γ/β below"), Column("Source", "prose")],
        {
            "": [
                [name, f"{method.relax or 1:.3g}", _bound(method), method.summary]
                for name, method in METHODS.items()
            ]
        },
        [f"Add +anderson to any fixed-step method. Aliases: {aliases}."],
    )
    experiments = Table(
        "experiments",
        "Experiments",
        [Column("Name", "word"), Column("Config", "word"), Column("Problem", "prose")],
        {
            "": [
                [name, bundled()[name].name if name in bundled() else "", kind.summary]
                for name, kind in PROBLEMS.items()
            ]
        },
    )
    users = {kind.collection: name for name, kind in PROBLEMS.items()}
    rows = [
        [
            name,
            users[entry.collection],
            entry.summary,
            "yes" if entry.packaged or data.on_disk(name) else "no",
            entry.collected_by,
        ]
        for name, entry in CATALOGUE.items()
    ]
    columns = [
        *(Column(heading, "word") for heading in ("Name", "For", "Size", "Here")),
        Column("Collected by", "prose"),
    ]
    note = f"Missing sets are downloaded to {data.path} on first use."
    return [methods, experiments, Table("data", "Data sets", columns, {"": rows}, [note])]


def _bound(method: Method) -> str:
    try:
        bound = method.bound(relaxation(method, None))
        return f"{bound:.3g}" if math.isfinite(bound) else "any"
    except Exception:  # a plug-in's error is reported when it runs
        return "?"
