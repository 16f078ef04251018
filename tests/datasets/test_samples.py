"""Small files as people save them, through the command line. The optima are from pandas and Clarabel."""

from pathlib import Path

import pytest
from support import SAMPLES, read_csv

COMMANDS = {
    "svm": ["svm", "--method", "dys", "--max-iter", 5],
    "portfolio": ["run", "portfolio", "--method", "dys", "--delta-r", 1, "--max-iter", 5],
}
CLEAN, PRICES, NO_ID, THREE_ASSETS = 1.9006863, 5.6319224e-05, 14.54171, 7.405292e-06

READ = {  # the optimum, and what the user must be told
    "svm/clean.txt": (CLEAN, "20 rows and 3 features"),
    "svm/bom-crlf.txt": (CLEAN,),
    "svm/labels-2-4.txt": (CLEAN,),
    "svm/comments-qid.txt": (CLEAN,),
    "svm/unsorted.txt": (CLEAN,),
    "svm/zero-based.txt": (CLEAN,),
    "svm/semicolons.csv": (CLEAN,),
    "svm/no-id.csv": (NO_ID,),
    "svm/named-id.csv": (NO_ID, "Warning", "Left out 'sample_id'"),
    "svm/id-no-header.csv": (NO_ID, "Warning", "Left out 'column 1'"),
    "svm/label-first.csv --label label": (0.03329868,),
    "svm/true-false-features.csv": (10.1,),
    "svm/category.csv": (9.912008, "one 0/1 column for each category"),
    "svm/question-marks.data --missing drop": (11.73345, "17 rows"),
    "svm/three.svm --classes -1,1": (NO_ID,),
    "svm/comments.arff": (NO_ID,),
    "portfolio/prices.csv": (PRICES, "3 assets (AAA, BBB, CCC) and 15 periods", "read as prices"),
    "portfolio/newest-first.csv": (PRICES,),
    "portfolio/semicolons.csv": (PRICES,),
    "portfolio/three-header-rows.csv": (PRICES, "'Close'"),
    "portfolio/percent-returns.csv --values percent": (PRICES,),
    "portfolio/year-first.csv": (4.402105e-05,),
    "portfolio/two-digit-years.csv": (7.392361e-05, "from Jan-68 to Jan-24"),
    "portfolio/shift-jis.csv": (3.420944e-05,),
    "portfolio/two-index-prices.csv": (THREE_ASSETS,),
    "portfolio/unix-and-date.csv": (THREE_ASSETS,),
    "portfolio/price-and-volume.csv": (2.349888e-05,),
    "portfolio/adj-close-for-some.csv": (6.877473e-06, "4 assets"),
    "portfolio/adj-close-failed-ticker.csv": (THREE_ASSETS, "Dropped DDD"),
    "portfolio/long-by-date.csv": (THREE_ASSETS,),
    "portfolio/one-file.zip": (THREE_ASSETS,),
    "portfolio/prices.xlsx": (THREE_ASSETS,),
    "portfolio/moments.npz": (THREE_ASSETS,),
    "portfolio/two-time-zones.csv": (THREE_ASSETS, "matched by day"),
    "portfolio/mean-covariance.csv": (1.305444e-02,),
    "portfolio/split-beside-returns.csv": (1.616864e-04, "The returns were taken"),
    "portfolio/date-for-each-asset.csv": (2.888505e-05, "their own dates", "BBB US Equity at 2021-02-08"),
    "portfolio/date-for-each-asset.csv --drop 3 --drop 5": (2.888505e-05,),
    "portfolio/one-ends-one-starts.csv --drop DDD": (1.783861e-05,),
    "portfolio/close-by-another-name.csv --column Clsprc": (1.102610e-05,),
    "portfolio/tushare.csv": (5.318915e-05, "Read 'close'"),
    "portfolio/crsp-new-names.csv --column DlyRet": (1.616864e-04,),
    "portfolio/crsp-new-names.csv": (1.616864e-04, "Read 'DlyRet'"),
    "portfolio/crsp-letter.csv": (1.536417e-04, "Warning", "'C' as a code for a missing value"),
    "svm/category-full-stop.csv": (1.862471, "Warning", "'coast.' as 'coast'"),
    "svm/empty-named-column.csv": (11.03144, "Warning", "Left out 'notes'"),
}
REFUSED = {
    "svm/bad-repeated-index.txt": ["line 5", "index 2"],
    "svm/precomputed-kernel.txt": ["precomputed kernel", "index 0"],
    "svm/bad-nan.txt": ["line 7", "nan"],
    "svm/bad-three-classes.txt": ["'-1'", "'+1'", "'2'"],
    "svm/bad-web-page.txt": ["web page", "failed download"],
    "svm/bad-truncated.bz2": ["cut short"],
    "svm/label-first.csv": ["--label"],
    "svm/question-marks.data": ["--missing drop"],
    "svm/first-row-gaps.data": ["line 1:", "is missing"],
    "svm/three.svm": ["--classes"],
    "portfolio/percent-returns.csv": ["--values percent"],
    "portfolio/assets-in-rows.csv": ["dates run along the header", "Transpose"],
    "portfolio/covariance.csv": ["no means"],
    "portfolio/one-stock-investing.csv": ["found 1 asset"],
    "portfolio/one-ends-one-starts.csv": ["gaps in DDD.", "--drop DDD"],
    "portfolio/close-by-another-name.csv": ["--column Opnprc or --column Clsprc"],
}


def command(case):
    file, *flags = case.split()
    return [*COMMANDS[file.split("/")[0]], "--dataset", SAMPLES / file, "--out", "out", *flags]


def told(result):
    return " ".join(result.stderr.split())


@pytest.mark.parametrize("case", READ)
def test_a_sample_gives_its_optimum(cli, case):
    optimum, *remarks = READ[case]
    said = told(cli(*command(case)))
    assert float(read_csv("out/summary.csv")[0]["optimum"]) == pytest.approx(optimum, rel=5e-7)
    assert [remark for remark in remarks if remark not in said] == []


@pytest.mark.parametrize("case", REFUSED)
def test_a_sample_is_refused_with_its_cause(refusal, case):
    message = refusal(*command(case))
    assert [part for part in [Path(case).name, *REFUSED[case]] if part not in message] == []


def test_a_gap_is_reported_with_what_was_understood(cli):
    said = told(cli(*command("portfolio/gap.csv")))
    assert "No value for BBB at 2024-02-16. Dropped 2 of 15 periods" in said
    assert "3 assets (AAA, BBB, CCC) and 13 periods from 2024-01-05 to 2024-04-19, read as prices" in said


def test_a_late_start_is_counted_from_the_first_complete_row(cli):
    assert "5 periods from 2024-03-06" in told(cli(*command("portfolio/late-start.csv")))


def test_converging_with_a_riskless_asset_means_holding_it(rows):
    file = SAMPLES / "portfolio/cash.csv"
    flags = "--delta-r", 1, "--protocol", "fair", "--step", "auto", "--repeats", 1, "--out", "out"
    found = rows("run", "portfolio", "--dataset", file, *flags)
    assert {row["status"] for row in found} == {"converged"}
    assert found[0]["optimum"] == pytest.approx(0, abs=1e-12)
    holdings = [[*read_csv(path)[-1].values()] for path in Path("out/solutions").glob("*.csv")]
    assert [(name, float(weight) >= 0.99) for name, weight in holdings] == [("CASH", True)] * len(found)


def test_a_default_target_out_of_reach_is_skipped(cli):
    file = SAMPLES / "portfolio/similar-returns.csv"
    said = told(cli("run", "portfolio", "--dataset", file, "--max-iter", 5, "--out", "out"))
    optima = {float(row["delta_r"]): float(row["optimum"]) for row in read_csv("out/summary.csv")}
    assert optima[1] == pytest.approx(4.800739e-06, rel=5e-7)
    assert 1.5 not in optima
    assert "Warning" in said
    assert "1.5" in said


def test_falling_prices_need_a_higher_target_factor(refusal):
    file = SAMPLES / "portfolio/falling-prices.csv"
    assert "raise --delta-r" in refusal("run", "portfolio", "--dataset", file, "--delta-r", 0.1).lower()
