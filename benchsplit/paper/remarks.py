"""What a run of one of the paper's experiments says when its outcome differs from the paper's."""

from benchsplit.paper.evidence import value_range
from benchsplit.records.row import Row
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import solved
from benchsplit.report.view import View
from benchsplit.report.wording import count, number, percent

_AT_EQUAL_STEPS = "--method dys --method wxc --relax 1 --step 0.39beta"  # within both bounds


def remarks(view: View) -> list[str]:
    """Sentences to follow the experiment's finding. There are none if it agrees with the paper."""
    if view.experiment.config["problem"] == "portfolio":
        return _on_another_winner(view)
    return _on_slow_progress(view) + _on_another_winner(view) + _on_the_accuracy(view)


def authors_rule(rival: Row, wxc: Row) -> str:
    """How the step sizes were chosen, and what that means for these two runs."""
    rule = (
        "We follow the authors' rule, and make each step size as large as possible while convergence is "
        "still guaranteed."
    )
    if not rival.step or not wxc.step:
        return rule
    ratio = number(rival.step / wxc.step, 2)
    return f"{rule} That gives {rival.method} a step {ratio} times as large as wxc's."


def _on_another_winner(view: View) -> list[str]:
    """The first instance on which another method beats wxc stands for them all."""
    for comparison in view.comparisons:
        pair = _winner_over_wxc(view, comparison)
        if pair is None:
            continue
        winner, wxc = pair
        sentences = [_the_papers_winner(view, winner, wxc), authors_rule(winner, wxc)]
        if winner.method == "dys":
            sentences.append(f"To compare the two at the same step, use `{_AT_EQUAL_STEPS}`.")
        return sentences
    return []


def _winner_over_wxc(view: View, comparison: Comparison) -> tuple[Row, Row] | None:
    """The winner's run and wxc's, if wxc ran and is not among the winners."""
    rows = {label: comparison.of(label)[0] for label in comparison.labels}
    wxc_rows = [row for row in rows.values() if row.method == "wxc" and row.step]
    winners = [rows[label] for label in comparison.leaders(view.work)]
    if not wxc_rows or not winners or any(row.method == "wxc" for row in winners):
        return None
    return winners[0], max(wxc_rows, key=lambda row: row.step or 0)


def _the_papers_winner(view: View, winner: Row, wxc: Row) -> str:
    sentence = "This differs from the paper, where its new method, wxc, wins."
    of_winner = view.annotation.published(winner).get("iterations")
    of_wxc = view.annotation.published(wxc).get("iterations")
    if len(view.comparisons) > 1 or of_winner is None or of_wxc is None:
        return sentence
    counts = f"{count(of_wxc)} iterations for wxc, and {count(of_winner)} for {winner.method}"
    return f"{sentence} The paper has {counts}."


def _on_slow_progress(view: View) -> list[str]:
    """Said only if every run had the paper's settings, and an iteration limit no lower than our default."""
    limits = view.experiment.config.get("paper_caps") or {}

    def ran_to_the_usual_limit(row: Row) -> bool:
        usual = limits.get(row.settings["dataset"])
        return row.status == "max_iter" and usual is not None and (row.iterations or 0) >= usual

    runs = [row for row in view.rows if not row.solver]
    if all(view.annotation.published(row) and ran_to_the_usual_limit(row) for row in runs):
        return ["The paper's settings are slow on unscaled data."]
    return []


def _has_gap_and_accuracy(row: Row) -> bool:
    return row.gap is not None and row.metrics.get("accuracy") is not None


def _on_the_accuracy(view: View) -> list[str]:
    """The paper ranks wxc first. Where no run converges, the nearest to the optimum is our winner."""
    sentences = []
    for comparison in view.comparisons:
        all_rows = [row for one_seed in comparison.rows for row in one_seed.values()]
        rows = [row for row in all_rows if view.annotation.published(row) and _has_gap_and_accuracy(row)]
        if not rows:
            continue
        where = f"On {comparison.title}, the" if len(view.comparisons) > 1 else "The"
        papers = value_range((view.annotation.published(row)["accuracy"] for row in rows), percent)
        ours = value_range((row.metrics["accuracy"] or 0 for row in rows), percent)
        sentences.append(f"{where} paper reports an accuracy of {papers}, and these runs reach {ours}.")

        nearest = min(rows, key=lambda row: row.gap or 0)
        wxc_ran = any(row.method == "wxc" for row in rows)
        # With one seed and no run that converged, the final gaps are all that can rank the methods.
        is_ranked_by_gap = not view.seeded and not any(map(solved, rows))
        if is_ranked_by_gap and wxc_ran and nearest.method != "wxc":
            sentences.append(
                f"The paper ranks wxc first, but here {nearest.method} ends nearest the optimum."
            )
    return sentences
