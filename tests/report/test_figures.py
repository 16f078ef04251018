"""Figures: their scales, their looks, their files, and matplotlib's own settings."""

import io
import math
import os
import re
import subprocess
import sys
import zlib
from itertools import combinations
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from support import BUNDLED, write

from benchsplit.core.errors import InputError
from benchsplit.report.charts.scales import with_shared_ranges
from benchsplit.report.charts.styles import Looks
from benchsplit.report.render import figures
from benchsplit.report.render.notebook import figure_of
from benchsplit.report.spec import Chart, Panel, PrintOptions, Series, Style
from tests.report.invented import (
    LISTED,
    chart,
    experiment,
    over_seeds,
    random_run,
    report,
    results,
    run,
    solver,
)

TWELVE = [
    "dys", "wxc", "bfrb", "frdr", "pd3o", "condat-vu", "dys+anderson", "dys+halpern", "wxc+anderson",
    "mine", "yours", "dys-parameterised",
]  # fmt: skip


def compared(names):
    return experiment([run(name, 20 + 30 * position) for position, name in enumerate(names)])


def looks(names):
    return Looks(results(toy := compared(names)), list(BUNDLED)).of(toy)


def test_twelve_methods_differ_without_colour_and_keep_their_looks_in_other_company():
    found = looks(TWELVE)
    for one, other in combinations(found.values(), 2):
        assert (one.marker, one.hollow, one.halved) != (other.marker, other.hollow, other.halved)
    for name in TWELVE[:8]:
        assert looks([name])[name] == found[name]


def test_many_forms_of_one_method_differ_in_marker_and_in_colour():
    found = looks(["dys", "dys+saga", "dys+svrg", "dys+sgd", "wxc", "wxc+saga"])
    assert len({(look.marker, look.hollow) for look in found.values()}) == len(found)
    assert len({look.colour for look in found.values()}) == len(found)


def test_no_solver_and_no_users_method_borrows_a_bundled_methods_marker_or_colour():
    listed = [*BUNDLED, "piqp", "clarabel", "sklearn", "copt", "osqp", "scs", "highs"]

    def alone(name):
        return Looks(results(toy := compared([name])), listed).of(toy)[name]

    for own in ("mine", "my_method.v2", "nesterov"):
        found = [alone(name) for name in (*listed, own)]
        assert len({look.marker for look in found}) == len({look.colour for look in found}) == len(found)


def test_markers_follow_the_descent_and_end_at_the_last_point():
    x = np.arange(1.0, 1001)
    panel = Panel("", "x", "y", [Series("a", Style("#000000", marker="bowtie"), x, 0.98**x)], log_x=True)
    (line,) = figures.styled(Chart("", "", "", [panel])).axes[0].lines
    marked = x[line.get_markevery()]
    assert marked[-1] == 1000
    assert (marked > 100).sum() >= 3  # where nine tenths of the descent is, on a third of the axis


@pytest.mark.parametrize("top", [1.5, 5.1, 9.9, 25, 99])
def test_a_short_logarithmic_axis_has_a_few_ticks(top):
    panel = Panel("", "x", "y", [Series("a", Style("#000000"), [1, 2], [top, 1.01])], y_range=(1.01, top))
    ticks = figures.styled(Chart("", "", "", [panel])).axes[0].get_yticks()
    assert 3 <= ((ticks >= 1.01) & (ticks <= top)).sum() <= 7


@pytest.mark.parametrize(("least", "top", "tick"), [(1.07, 4.8, 1), (0.023, 0.9, 0.02), (3.3, 15, 3)])
def test_a_short_logarithmic_axis_has_a_tick_below_the_curves(least, top, tick):
    panels = with_shared_ranges([Panel("", "x", "y", [Series("a", Style("#000000"), [1, 2], [top, least])])])
    axes = figures.styled(Chart("", "", "", panels)).axes[0]
    assert axes.get_ylim()[0] <= tick
    assert np.isclose(axes.get_yticks(), tick).any()


def test_panels_of_one_quantity_share_their_scale():
    toy = over_seeds(a=[10, 5000])
    toy.instances[1].settings["size"] = 2  # which makes it another setting, and not another seed
    panels = chart(report(toy), "toy-convergence").panels
    assert len({panel.y_range for panel in panels}) == 1
    (scale,) = {panel.x_range for panel in panels if panel.x_label == "Oracle calls"}
    assert scale[0] < 1 < 5000 < scale[1]


def test_seeds_are_drawn_as_their_median_inside_their_range():
    middle, band, _ = chart(report(over_seeds(a=[100, 200, 400])), "toy-convergence").panels[0].series
    assert middle.y == pytest.approx(9e-5 ** (np.array(middle.x) / 200))
    assert band.y == pytest.approx(9e-5 ** (np.array(band.x) / 400))
    assert band.lower == pytest.approx(9e-5 ** np.minimum(1, np.array(band.x) / 100))


def test_answers_are_drawn_beside_the_truth_on_one_scale():
    toy = compared("ab")
    toy.instances[0].pictures = {"truth": [[0.0, 1.0], [1.0, 0.0]]}
    toy.runs[0].picture, toy.runs[1].picture = [[0.0, 2.0], [1.0, 0.0]], [[1e9, 0.0], [0.0, 0.0]]
    toy.runs[1].row.status = "diverged"
    panels = chart(report(toy), "toy-answers").panels
    assert [panel.title for panel in panels] == ["truth", "a", "b (diverged)"]
    assert {panel.y_range for panel in panels} == {(0, 2)}


def test_complex_answers_are_drawn_as_a_modulus_or_in_two_parts():
    toy = compared("a")
    toy.instances[0].pictures, toy.runs[0].picture = {"truth": [1.0, -2.0]}, [1 + 3j, -2j]
    real, imaginary = chart(report(toy), "toy-answers").panels
    assert (real.y_label, [series.y for series in real.series]) == ("Real part", [[1, -2], [1, 0]])
    assert [series.y for series in imaginary.series] == [[0, 0], [3, -2]]
    toy.instances[0].pictures, toy.runs[0].picture = {}, [[3 + 4j, 0j], [-1j, 2 + 0j]]
    (image,) = chart(report(toy), "toy-answers").panels
    assert (image.title, image.image, image.y_range) == ("a, modulus", [[5, 0], [1, 2]], (0, 5))


def test_draws_are_drawn_against_passes_as_their_median_inside_their_range():
    toy = experiment([random_run("a", [10.0, 20.0, 40.0]), run("b", 30)])
    panel = chart(report(toy), "toy-convergence").panels[0]
    middle, band, plain, _ = panel.series
    assert panel.x_label.startswith("Passes")
    assert (middle.x[-1], band.x[-1], plain.x[-1]) == (20, 40, 30)
    assert band.y == pytest.approx(9e-5 ** (np.array(band.x) / 40))
    assert figure_of(results(toy), LISTED, "passes", "gap").axes[0].lines[1].get_xdata()[-1] == 30


def test_a_grid_over_one_number_draws_cost_against_it():
    sizes = [3000, 30, 300]
    runs = [[run("a", size, [size / 100] * 3), solver("peer", [(size / 100) ** 2] * 3)] for size in sizes]
    toy = experiment(*runs, symbols={"size": "m"})
    for size, instance in zip(sizes, toy.instances, strict=True):
        instance.settings = {"size": size, "seed": 0, "kind": "dense"}
    toy.runs[1].row.status, toy.runs[1].row.time_s = "time_limit", 60.0
    found = chart(report(toy), "toy-scaling")
    calls, time = found.panels
    assert (calls.x_label, calls.log_x, calls.log_y) == ("m", True, True)
    assert calls.x_ticks == [30, 300, 3000]
    assert [(series.label, series.x, series.y) for series in calls.series] == [
        ("a", (30, 300, 3000), (30, 300, 3000))
    ]
    assert [(series.shape, series.x, series.y) for series in time.series[1:]] == [
        ("points", (30, 300), (0.09, 9)),
        ("cut", (3000,), (60,)),
    ]
    assert "The least time: peer at m = 30; a at m = 300 and 3000." in found.caption
    over_seeds_alone = report(over_seeds(a=[10, 20])).sections[0].charts
    assert "toy-scaling" not in [one.name for one in over_seeds_alone]


@pytest.mark.parametrize(("font", "label"), [("DejaVu Sans", "10⁻³"), ("cmr10", r"$\mathdefault{10^{-3}}$")])
def test_powers_of_ten_are_written_in_a_way_that_the_font_has(font, label):
    panel = Panel("", "x", "y", [Series("a", Style("#000000"), [1, 2], [1, 1e-4])])
    with matplotlib.rc_context({"font.family": font, "axes.formatter.use_mathtext": True}):
        axis = figures.styled(Chart("", "", "", [panel])).axes[0].yaxis
        assert axis.get_major_formatter()(1e-3) == label


def test_a_column_wide_figure_is_legible_styled_and_fit_for_a_publisher(monkeypatch):
    drawn, draw, before = [], figures.draw, repr(matplotlib.rcParams)
    monkeypatch.setattr(figures, "draw", lambda *given: drawn.append(draw(*given)) or drawn[-1])
    style = write("journal.mplstyle", "font.family: serif\npdf.fonttype: 3\nsavefig.bbox: tight\n")
    figures.save(chart(report(compared(TWELVE)), "toy-convergence"), Path(), PrintOptions(style, 3.3))
    pdf = Path("toy-convergence.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(3.3 * 72)
    assert b"/FontFile2" in pdf
    assert b"Serif" in pdf
    assert b"/Type3" not in pdf
    (figure,) = drawn
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    assert 0 <= figure.legends[0].get_window_extent().x0 < figure.bbox.width / 2
    assert repr(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("style", "width", "words"),
    [
        (None, 84, "inches"),
        (None, float("nan"), "inches"),
        ("absent", 3, "no file"),
        ("bad", 3, "not a matplotlib"),
    ],
)
def test_a_bad_layout_is_refused(style, width, words):
    write("bad", "font.size: enormous")
    with pytest.raises(InputError, match=words):
        figures.save(
            chart(report(compared("a")), "toy-convergence"),
            Path(),
            PrintOptions(style and Path(style), width),
        )


def test_a_pdf_embeds_its_font_without_the_tables_for_typesetting():
    panel = Panel("AV office λ", "x", "y", [Series("a", Style("#000000"), [1, 2], [2, 1])])
    figures.save(Chart("plain", "", "", [panel]), Path(), PrintOptions())
    pattern = rb"/Length1 .*?stream\n(.*?)endstream"  # only a font's stream has a Length1
    streams = re.findall(pattern, Path("plain.pdf").read_bytes(), re.DOTALL)
    assert streams
    for stream in streams:
        font = TTFont(io.BytesIO(zlib.decompress(stream)))
        assert {"glyf", "head", "hhea", "hmtx", "loca", "maxp"} <= set(font.keys())  # all that a PDF needs
        assert {"GPOS", "GSUB"}.isdisjoint(font.keys())
    assert "GPOS" not in subset.Options().drop_tables  # other users of fontTools are not affected


def test_a_study_draws_any_two_columns_and_shows_in_a_notebook():
    found = results(toy := compared("ab"))
    figure = figure_of(found, LISTED, "time_s", "gap")
    assert figure.axes[0].lines[1].get_xdata().tolist() == toy.runs[1].trace["time_s"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="no column 'gaps'"):
        figure_of(found, LISTED, "time_s", "gaps")


@pytest.mark.parametrize(("backend", "kept"), [("from_a_notebook", "None"), ("svg", "svg")])
def test_an_inherited_backend_is_kept_if_it_is_sound_and_never_stops_the_import(backend, kept):
    code = (
        "from benchsplit.report.render.backend import load_matplotlib; load_matplotlib();"
        "import matplotlib, os;"
        "chosen = dict.get(matplotlib.rcParams, 'backend');"  # asking in the usual way would choose one
        "print(chosen if isinstance(chosen, str) else None, os.environ['MPLBACKEND'])"
    )
    shown = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"MPLBACKEND": backend})
    assert shown.decode().split() == [kept, backend]


@pytest.mark.parametrize(("block", "listed"), [("nullcontext", True), ("without_matplotlib_help", False)])
def test_matplotlib_loses_its_help_only_on_request_and_works_as_before(block, listed):
    code = f"""
from contextlib import nullcontext
from benchsplit.report.render.backend import load_matplotlib, without_matplotlib_help
with {block}():
    load_matplotlib()
from matplotlib.artist import ArtistInspector
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
assert ("markevery" in (Line2D.set.__doc__ or "")) == {listed}
assert "markevery" in ArtistInspector(Line2D).get_setters()
axes = Figure().add_subplot(xlabel="x")
axes.grid(lw=7)  # which checks its keywords against a list that the import made
assert (axes.get_xlabel(), axes.get_xgridlines()[0].get_linewidth()) == ("x", 7)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_runs_of_one_method_differ_in_colour_dash_and_marker():
    toy = experiment([run("dys", 10), *(run("wxc", 10, relax=relax) for relax in (0.75, 1.0, 1.33))])
    styles = Looks(results(toy), list(BUNDLED)).of(toy).values()
    assert len(styles) == 4
    for one, other in combinations(styles, 2):
        assert one.dash != other.dash
        assert one.marker != other.marker
        assert math.dist(to_rgb(one.colour), to_rgb(other.colour)) > 0.5


def test_a_legend_shows_the_setting_in_which_two_methods_differ():
    toy = experiment([run("a", 10, relax=1.6), run("b", 20)], [run("a", 10, relax=1.6), run("b", 20)])
    for name in ("toy-convergence", "toy-profile"):
        labels = {series.label for series in chart(report(toy), name).panels[0].series}
        assert {"a (λ=1.6)", "b"} <= labels  # b may have no λ at all


def test_a_method_has_one_legend_entry_however_its_rivals_differ_between_panels():
    def methods():
        return [run("a", 10, [1] * 3, form="split"), run("b", 20, [2] * 3, form="split")]

    def rivals():
        return [run("c", 30, [3] * 3, form="exact"), solver("peer", [4] * 3)]

    plain = experiment(methods(), methods(), name="plain")
    wider = experiment(methods() + rivals(), methods() + rivals(), name="wider")
    panels = chart(report(plain, wider, ranked=True), "ranking-profile").panels
    assert len(panels) == 3
    assert {series.label for panel in panels for series in panel.series} == {"a", "b", "peer"}


def test_a_profile_with_outside_solvers_draws_only_the_fastest_of_each_kind():
    def methods():
        return [run(name, 100 * cost, [cost] * 3) for cost, name in enumerate("abcdef", start=2)]

    def solvers():
        return [solver(name, [cost] * 3) for cost, name in enumerate("lkjih", start=1)]

    plain = experiment(methods(), methods(), name="plain")
    rivals = experiment(methods() + solvers(), methods() + solvers(), name="rivals")
    by_calls, _, with_solvers = chart(report(plain, rivals, ranked=True), "ranking-profile").panels
    assert len(by_calls.series) == 6
    assert [series.label for series in with_solvers.series] == list("ablkj")
    a = with_solvers.series[0]
    assert (a.x[:2], a.y[:2]) == ([1, 2], [0, 1])  # it takes twice as long as the solver l
