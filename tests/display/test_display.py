"""Plots, histograms and notebook views."""

import base64
import re
from fractions import Fraction

import pytest

import qcompile
from qcompile.display.figures import drawing
from qcompile.display.histogram import histogram
from qcompile.display.text import rounded_up
from tests.expectations import CORPUS

RETRY = "param p in (0, 1]; ok := false; while not ok { tick 1; ok := coin(p); }"


@pytest.fixture(scope="module")
def coin():
    return qcompile.distribution(CORPUS / "cointoss.qw", post="i + [i < 0]*0", tail=15)


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_each_format(coin, tmp_path, name, start):
    coin.write(plot=tmp_path / name)
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_the_tail_is_on_a_logarithmic_second_panel(coin):
    with drawing():
        bars, tail = coin._figure().axes
    assert [bar.get_height() for bar in bars.patches] == [2.0**-k for k in range(1, 11)]
    assert list(tail.lines[0].get_ydata()) == pytest.approx([2.0**-k for k in range(1, 16)], rel=1e-14)
    assert (bars.get_yscale(), tail.get_yscale(), bars.get_ylabel()) == ("linear", "log", "probability")


@pytest.mark.parametrize(("sweep", "scale"), [("p=1e-4..1e-1", "log"), ("p=1/20..1/2", "linear")])
def test_a_sweep_is_logarithmic_where_its_data_are(sweep, scale):
    with drawing():
        (axes,) = qcompile.solve(RETRY, cost="ticks", sweep=sweep)._figure().axes
    assert (axes.get_xscale(), axes.get_yscale()) == (scale, scale)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("p", "expected ticks")


@pytest.mark.parametrize(
    "points",
    [
        [(Fraction(k, 3), 0.01) for k in range(-50, 50)],
        [(k, 1 / (k * (k + 1))) for k in range(1, 5000)],
        [(2**k, 2.0**-k) for k in range(1, 60)],
    ],
    ids=["even", "heavy", "sparse"],
)
def test_a_histogram_keeps_all_the_probability_and_fits(points):
    _, *bars = histogram("cost", points, 90, blocks=False)
    assert 5 < len(bars) <= 25 and max(map(len, bars)) < 90 and "".join(bars).isascii()
    assert sum(float(bar.split()[1]) for bar in bars) == pytest.approx(sum(p for _, p in points), rel=1e-3)


def test_notebook_views_keep_users_text_as_text(coin):
    page = coin._repr_html_()
    assert "i &lt; 0" in page and "i < 0" not in page
    assert base64.b64decode(re.search('base64,([^"]*)', page)[1]).startswith(b"<?xml")
    page = qcompile.profile("tick 3; # <script>", cost="ticks")._repr_html_()
    assert "&lt;script&gt;" in page and "100.0%" in page
    assert ">4<" in qcompile.solve(RETRY, cost="ticks", sweep="p=1/4,1/2")._repr_html_()


def test_a_printed_error_is_never_lower():
    assert [rounded_up(x) for x in (1.21e-12, 1.2e-12, 0.0991)] == ["1.3e-12", "1.2e-12", "0.1"]


def test_a_tail_below_every_float_is_drawn_by_its_exponents():
    result = qcompile.distribution(CORPUS / "cointoss.qw", post="i", tail=1488)
    with drawing():
        tail = result._figure().axes[1]
    assert tail.lines[0].get_ydata()[-1] == pytest.approx(-447.9326, abs=1e-3)
    assert [label.get_text() for label in tail.get_yticklabels()][::4] == ["10⁻⁴⁰⁰", "10⁰"]
    assert "1.17e-448 at 1488" in [text.get_text() for text in tail.texts]
