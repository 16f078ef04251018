"""Small files as people save them, through the command line."""

import pytest
from support import SAMPLES

SVM = ["svm", "--method", "dys", "--max-iter", 5, "--dataset"]
PORTFOLIO = ["run", "portfolio", "--method", "dys", "--delta-r", 1, "--dataset"]


@pytest.mark.parametrize(
    "path",
    [path for path in sorted((SAMPLES / "svm").iterdir()) if not path.name.startswith("bad-")],
    ids=lambda path: path.name,
)
def test_an_ordinary_file_gives_the_clean_optimum(rows, path):
    assert rows(*SVM, path)[0]["optimum"] == pytest.approx(1.9006863, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bad-repeated-index.txt", ["line 5", "index 2"]),
        ("bad-nan.txt", ["line 7", "nan"]),
        ("bad-three-classes.txt", ["'-1'", "'+1'", "'2'"]),
        ("bad-web-page.txt", ["web page", "failed download"]),
        ("bad-truncated.bz2", ["cut short"]),
    ],
)
def test_a_broken_file_is_refused(refusal, name, expected):
    message = refusal(*SVM, SAMPLES / "svm" / name)
    assert [part for part in [name, *expected] if part not in message] == []


@pytest.mark.parametrize("name", ["prices", "newest-first", "semicolons", "three-header-rows"])
def test_an_ordinary_table_gives_the_clean_optimum(rows, name):
    assert rows(*PORTFOLIO, SAMPLES / f"portfolio/{name}.csv")[0]["optimum"] == pytest.approx(
        5.6319224e-05, rel=1e-7
    )


def test_percent_returns_need_their_flag(rows, refusal):
    words = *PORTFOLIO, SAMPLES / "portfolio/percent-returns.csv"
    assert "--values percent" in refusal(*words)
    assert rows(*words, "--values", "percent")[0]["optimum"] == pytest.approx(5.6319224e-05, rel=1e-7)


def test_a_gap_is_reported_with_what_was_understood(cli):
    said = cli(*PORTFOLIO, SAMPLES / "portfolio/gap.csv").stderr
    assert "No value for BBB at 2024-02-16. Dropped 2 of 15 periods" in said
    assert "3 assets (AAA, BBB, CCC) and 13 periods from 2024-01-05 to 2024-04-19, read as prices" in said
