"""Configs and flags: grids, overrides, and errors that name their origin."""

import json
from pathlib import Path

import pytest
from support import CLEAN, SMALL, each, numbers_of, write

import benchsplit as bs

BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{new}: &{new} [{','.join([f'*{old}'] * 9)}]\n" for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


def test_lists_make_a_grid_and_exponents_are_numbers(rows):
    config = "problem: portfolio\nn: 2e1\nseed: [0, 1]\ndelta_r: [0.5, 1]\ntol: 1e-6\nmax_iter: 1e5\n"
    found = rows(
        "run", write("mine.yaml", config + "methods: [bfrb, {name: new, relax: [1, 1.5], step: 0.1beta}]")
    )
    assert len({(row["instance"], row["method"], row["relax"]) for row in found}) == len(found) == 12
    assert all(1e-8 < row["residual"] <= 1e-6 for row in found)
    assert {round(row["step_over_beta"], 6) for row in found} == {0.124875, 0.1}


def test_the_bundled_configs_are_the_papers_grids(rows):
    found = rows("run", "portfolio", "--n", 20)
    assert [(row["delta_r"], row["method"]) for row in found] == [
        (d, m) for d in (0.5, 0.8, 1, 1.5) for m in ("dys", "bfrb", "wxc")
    ]
    found = rows("svm", "--dataset", CLEAN, "--max-iter", "1e1")
    assert [(row["method"], row["relax"]) for row in found] == [
        ("dys", 1),
        ("wxc", 0.75),
        ("wxc", 1),
        ("wxc", 1.33),
    ]


def test_flags_override_the_config(rows):
    found = rows("svm", "--dataset", CLEAN, "--max-iter", 5, "--relax", 0.5)
    assert [(row["method"], row["relax"], row["iterations"]) for row in found] == [
        ("dys", 0.5, 5),
        ("wxc", 0.5, 5),
    ]
    found = rows("run", "portfolio", "--n", 20, "--target-return", 60, "--relax", 0.5)
    assert [(row["target_return"], row["delta_r"], row["relax"]) for row in found] == [
        (60, None, r) for r in (0.5, 1, 0.5)
    ]


def test_a_key_may_be_spelt_as_its_flag_is(rows):
    config = "problem: portfolio\nn: 20\nmax_iter: 2\nmethod: [frdr, wxc]\nparam: {tau: 1/2}"
    found = rows("run", write("mine.yaml", config))
    assert [(row["method"], row["parameters"]) for row in found] == [("frdr", {"tau": 0.5}), ("wxc", {})]
    assert [row["method"] for row in rows("run", "mine.yaml", "--method", "frdr")] == ["frdr"]
    assert list(bs.run("portfolio", n=20, delta_r=1, method="wxc").summary.method) == ["wxc"]


def test_a_problems_own_names_come_before_newer_keys_and_columns():
    def older(method: str = "a", draws: int = 1):
        inclusion = bs.Inclusion(forward=lambda v: v, beta=1.0, start=[1.0])
        return bs.Problem(inclusion, objective=lambda v: v @ v, optimum=0.0, metrics={"passes": lambda v: 7})

    bs.run(older, method="b", draws=3, methods="dys", step=0.5, out="out")
    row = bs.load("out").summary.iloc[0]
    assert (row.setting_method, row.setting_draws, row.metric_passes) == ("b", 3, 7)
    assert (row.method, row.draws, row.passes) == ("dys", None, row.iterations)


def test_a_repeated_size_makes_a_grid(rows):
    found = rows("run", "portfolio", "--delta-r", 1, "--method", "dys", *each("--n", [10, 30]))
    assert [row["n"] for row in found] == [10, 30]


def test_a_folder_of_files_is_ranked_and_a_bad_file_in_it_is_skipped(cli, refusal):
    write("sets/a.txt", CLEAN.read_text())
    write("sets/b.txt", CLEAN.read_text().replace("0.8", "0.9"))
    write("sets/c.txt", "<html>")
    words = "svm", "--protocol", "fair", "--step", "auto", "--gap", 1e-2, "--max-iter", 500
    result = cli(*words, "--dataset", "sets", "--out", "out", "--json")
    assert [row["instance"] for row in json.loads(result.stdout)] == ["a.txt"] * 4 + ["b.txt"] * 4
    assert "Skipped c.txt" in result.stderr
    assert "c.txt" in refusal(*words, *each("--dataset", ["sets/a.txt", "sets/c.txt"]))

    def is_ranked(folder):
        return json.loads(Path(folder, "run.json").read_text())["ranked"]

    cli(*words, "--dataset", "sets/a.txt", "--out", "grown")
    assert (is_ranked("out"), is_ranked("grown")) == (True, False)
    cli(*words, "--dataset", "sets/b.txt", "--out", "grown", "--add")
    assert is_ranked("grown")


def test_a_config_finds_data_beside_itself(rows):
    write("study/mine.txt", CLEAN.read_bytes())
    config = write("study/mine.yaml", "problem: svm\ndataset: mine.txt\nmax_iter: 5\n".encode("utf-16"))
    assert rows("run", config)[0]["optimum"] == pytest.approx(1.9006863)


@pytest.mark.parametrize("protocol", ["paper", "fair"])
def test_the_resolved_config_repeats_the_experiment(rows, protocol):
    first = rows(*SMALL, "--protocol", protocol, *each("--method", ["dys", "wxc"]), "--out", "one")
    (experiment,) = json.loads(Path("one/run.json").read_text())["experiments"]
    assert numbers_of(rows("run", write("portfolio.yaml", json.dumps(experiment["config"])))) == numbers_of(
        first
    )


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ("problem: svm\nmax_itr: 5", "mine.yaml, line 2: unknown key 'max_itr'. Did you mean 'max_iter'?"),
        ("problme: svm", "mine.yaml, line 1: unknown key 'problme'. Did you mean 'problem'?"),
        (
            "problem: svm\nmethods: [{name: wxc, relx: 1}]",
            "unknown key 'relx' in a method. Did you mean 'relax'?",
        ),
        (
            "problem: svm\njobs: 2",
            "line 2: unknown key 'jobs'. A config cannot set it, so give it as",
        ),
        ("problem: svm\nmethod: dys\nmethods: wxc", "Give method or methods, not both"),
        ("problem: svm\nmethod: [{relax: 1}]", "line 2: methods: each entry needs a 'name'"),
        ("problem: svm\nmethods: [dys, wxx]", "mine.yaml, line 2: There is no method 'wxx'"),
        ("problem: svm\nmethod: dys+andersen", "mine.yaml, line 2: "),
        ("problem: svm\nmethods: [{name: bfrb, relax: 1.5}]", "line 2: bfrb has no relaxation"),
        ("problem: svm\nmethods: [bfrb]\nrelax: 1.5", "line 3: bfrb has no relaxation"),
        ("problem: svm\nmethods: [{name: piqp, step: 1}]", "line 2: piqp is an outside solver"),
        ("problem: svm\nmethods: [piqp]\nprotocol: paper", "line 2: piqp is an outside solver"),
        ("problem: svm\nmethods: [dys]\nparameters: {memory: 3}", "line 3: None of these methods"),
        ("problem: svm\nmethods: [{name: dys, parameters: {memory: 3}}]", "line 2: dys"),
        ("problem: svm\nmethods: [dys+anderson]\nparameters: {memory: many}", "mine.yaml, line 3: "),
        ("problem: svm\ndataset: absent.csv", "mine.yaml, line 2: "),
        ("problem: svm\nrelax: true", "line 2: relax should be a number"),
        ("problem: svn", "Did you mean 'svm'?"),
        ("problem: svm\ntol: .nan", "line 2: tol should be a finite number"),
        ("problem: svm\nc: .nan", "line 2: c should be"),
        ("problem: svm\nc: true", "line 2: c should be a number"),
        ("problem: svm\nmax_iter: 2.5", "line 2: max_iter should be a valid integer"),
        ("problem: svm\nseed: []", "line 2: seed: the list is empty"),
        ("problem: svm\ntol: 1\ntol: 2", "line 3: this is not plain, valid YAML: found duplicate key"),
        ("problem: svm\n\ttol: 1", "line 2"),
        ("- svm", "`key: value`"),
        ("problem: !!python/object/apply:pathlib.Path.touch [ran]", "not plain, valid YAML"),
        ("problem: " + "[" * 5000 + "]" * 5000, "20 levels"),
        (BOMB, "100,000 values"),
        ("#" * 300_000, "200,000 bytes"),
        (f"problem: svm\nseed: {list(range(200))}\nc: {list(range(1, 200))}", "limit is 10,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_config_is_refused(refusal, config, expected):
    assert expected in refusal("run", write("mine.yaml", config))


@pytest.mark.parametrize("flag", ["--step", "--tol", "--c", "--relax", "--max-iter", "--time-limit"])
@pytest.mark.parametrize("value", ["nan", "0", "-1", "inf"])
def test_a_number_that_must_be_positive(refusal, flag, value):
    assert f"{flag} should be" in refusal("svm", "--dataset", CLEAN, flag, value)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([*SMALL, "--c", 1], "--c does not apply to the portfolio experiment"),
        (["run", "svm", "--delta-r", 1], "--delta-r does not apply"),
        ([*SMALL, "--gap", 0.1], "--gap does not apply to the paper protocol"),
        ([*SMALL, "--protocol", "fair", "--tol", 0.1], "--tol does not apply to the fair protocol"),
        ([*SMALL, "--target-return", 3], "not both"),
        ([*SMALL, "--values", "prices"], "needs a dataset"),
        ([*SMALL, "--method", "dsy"], "Did you mean 'dys'"),
        ([*SMALL, "--method", "bfrb", "--relax", 1.5], "no relaxation"),
        ([*SMALL, "--relax", 2], "no proven step"),
        ([*SMALL, "--jobs", 0], "at least 1"),
        (["run", "portfolo"], "Did you mean 'portfolio'"),
    ],
)
def test_a_bad_flag_is_refused(refusal, words, expected):
    assert expected in refusal(*words)


@pytest.mark.filterwarnings("error")
def test_whole_and_fractional_parameters_are_saved_as_they_were_given(rows):
    methods = "[{name: dys+anderson, parameters: {memory: 5}}, {name: frdr, parameters: {tau: 1/2}}]"
    config = write("own.yaml", f"problem: portfolio\nn: 10\ndelta_r: 1\nmax_iter: 3\nmethods: {methods}\n")
    assert [repr(row["parameters"]) for row in rows("run", config)] == ["{'memory': 5}", "{'tau': 0.5}"]


def test_a_flag_that_overrides_a_line_is_not_blamed_on_that_line(refusal):
    message = refusal("run", write("mine.yaml", "problem: svm\nmethods: [dys]"), "--method", "wxx")
    assert "'wxx'" in message
    assert "line" not in message
