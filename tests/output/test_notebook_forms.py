"""Reprs, HTML, data frames and pictures."""

import json
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from helpers import SEQUENCES, cli, dna
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure

import gumbelkit
from gumbelkit import AffineHMM, Budget, Experiment, InputError, Ladder, Method, MomentRatio

MARKUP = "<script>$x$&</script>"


@pytest.fixture(scope="module")
def report():
    trials = {MARKUP: AffineHMM(), "cool": AffineHMM(temperature=0.9)}
    methods = [Method(trial, Ladder(), MomentRatio(), name) for name, trial in trials.items()]
    budgets = [Budget(samples=500), Budget(samples=2000)]
    return gumbelkit.compare(Experiment([dna(2, -3, 5, 2)], methods, budgets, seed=1, replicates=4))


@pytest.fixture(scope="module")
def hits():
    query = "".join((SEQUENCES / "protein-queries.fa").read_text().splitlines()[1:3])
    return gumbelkit.align([(MARKUP, query)], [("s", query[10:])], seed=1)


@pytest.fixture(scope="module")
def rows_file(tmp_path_factory):
    path, scheme = (
        tmp_path_factory.mktemp("sweep") / "rows.jsonl",
        {"matrix": "PAM30", "gaps": {"open": 9, "extend": 1}},
    )
    plan = {"scheme": scheme, "seed": 1, "budget": {"samples": 1024}, "vary": {"gaps.open": [9, 10]}}
    gumbelkit.sweep(gumbelkit.make_sweep(**plan), path, threads=1)
    return path


@pytest.fixture(scope="module")
def weighted():
    return gumbelkit.sample(dna(2, -3, 5, 2), AffineHMM(), Ladder(at=(2, 4, 6)), samples=2000, seed=1)


def test_reprs_are_short(blosum62, report, hits, weighted):
    things = [blosum62, blosum62.scheme, blosum62.law, report, report.outcomes[0], hits, hits[0], weighted]
    assert max(len(repr(thing)) for thing in things) < 500
    assert float(blosum62.lambda_) == blosum62.lambda_.value


class Page(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


def test_users_text_stays_text_in_html(blosum62, report, hits):
    odd = gumbelkit.make_scheme({"alphabet": [MARKUP, "b"], "scores": [[1, -2], [-2, 1]]}, "uniform", "none")
    for thing in (odd, replace(blosum62, warnings=(MARKUP,)), report, hits, hits[0]):
        page = Page(thing)
        assert MARKUP in page.text
        assert page.tags <= {"div", "strong", "table", "tr", "th", "td", "small"}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library, report, hits, rows_file, monkeypatch):
    def frame(thing):
        return getattr(thing, f"to_{library}")()

    assert list(frame(report)["lambda"]) == [outcome.result.lambda_.value for outcome in report.outcomes]
    assert (list(frame(hits)["qseqid"]), list(frame(hits)["score"])) == ([MARKUP], [hits[0].score])
    assert list(frame(gumbelkit.read_sweep(rows_file))["open"]) == [9, 10]
    assert len(frame(gumbelkit.align("W" * 9, "P" * 9, max_evalue=1e-9))["evalue"]) == 0
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"pip install {library}"):
        frame(report)


def test_neither_frame_library_is_needed():
    code = "import sys; sys.modules.update(pandas=None, polars=None); from gumbelkit import Report, Hits, read_sweep"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_saved_comparison_loads_ranks_and_plots(report, tmp_path):
    gumbelkit.save_result(report, path := tmp_path / "report.json")
    loaded = gumbelkit.load_report(path)
    assert loaded.to_dict() == report.to_dict() == gumbelkit.rank(loaded).to_dict()
    assert {outcome.standing.reference.value for outcome in gumbelkit.rank(loaded, 0.625).outcomes} == {0.625}
    ran = cli("compare", path, "--plot", tmp_path / "again.png", "--format", "json")
    assert (json.loads(ran.out), (tmp_path / "again.png").exists()) == (report.to_dict(), True)


def test_every_plot_returns_its_figure_and_takes_axes(blosum62, report, hits, rows_file, weighted, tmp_path):
    check = gumbelkit.check_tails(blosum62, 60, 60, pairs=2000, seed=1)
    plots = [
        lambda **where: gumbelkit.plot_report(report, **where),
        lambda **where: gumbelkit.plot_hit(hits, **where),
        lambda **where: gumbelkit.plot_sweep(rows_file, **where),
        lambda **where: gumbelkit.plot_square(blosum62.scheme, "HEAG", "PAWH", **where),
        lambda **where: gumbelkit.plot_tails(check, **where),
        lambda **where: gumbelkit.plot_weights(weighted, **where),
    ]
    for plot in plots:
        axes = Figure().add_subplot()
        assert plot(ax=axes) is axes.figure
        assert axes.get_xlabel() or axes.texts
        assert isinstance(plot(path=tmp_path / "plot.pdf"), Figure)
        assert b"/Type3" not in (tmp_path / "plot.pdf").read_bytes()
    ratios = gumbelkit.plot_tails(check).axes[1].containers[0][0].get_ydata()
    assert list(ratios) == pytest.approx([level["ratio"] for level in check.levels])


def colours(figure):
    bars = [bar for bar in figure.axes[0].containers if isinstance(bar, ErrorbarContainer)]
    names = figure.axes[0].get_legend().get_texts() if figure.axes[0].get_legend() else figure.axes[0].get_yticklabels()
    return {name.get_text(): bar[0].get_color() for name, bar in zip(names, bars, strict=True)}


def test_a_method_keeps_its_colour_and_the_time_plot_has_error_bars(report):
    time = gumbelkit.plot_report(report, picture="time")
    assert all(bar.has_yerr for bar in time.axes[0].containers)
    backwards = replace(report, outcomes=report.outcomes[::-1])
    assert colours(time) == colours(gumbelkit.plot_report(backwards, picture="estimates"))
    assert len(set(colours(time).values())) == 2


def test_the_picture_of_the_weights_shows_the_effective_sample_size(weighted):
    weights = np.exp(weighted.log_weight + 0.6 * weighted.edge_maximum)
    line = gumbelkit.plot_weights(weighted, rate=0.6).axes[1].lines[0]
    assert line.get_ydata() == pytest.approx(100 * weights.sum(0) ** 2 / (weights**2).sum(0) / len(weighted))
