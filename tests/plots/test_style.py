import subprocess
import sys

import matplotlib
import pytest
from matplotlib import pyplot

import ceakit as ck
from ceakit.plots import style
from ceakit.wording import money, number


@pytest.mark.parametrize(
    ("value", "text"),
    [(1000, "1,000"), (999.99, "1,000"), (-0.00004351, "-0.00004351"), (1e-9, "1e-09"), (10, "10")],
)
def test_number(value, text):
    assert number(value) == text


def test_money():
    assert [money(-1500, unit) for unit in ("€", "US$", "2019 CAD")] == [
        "-€1,500",
        "-US$1,500",
        "-1,500 2019 CAD",
    ]


@pytest.mark.parametrize(
    ("limits", "first"), [((0, 2e6), "0"), ((14.3001, 14.3005), "14.3001"), ((-1e4, 0), "−10,000")]
)
def test_ticks_are_written_out_and_distinct(limits, first):
    ax = style.new_axes()
    ax.set_ylim(limits)
    style.thousands(ax.yaxis)
    texts = [label.get_text() for label in ax.get_yticklabels()]
    assert first in texts and len(set(texts)) == len(texts)


def test_a_legend_keeps_underscores_and_counts_the_rest():
    ax = style.new_axes()
    style.legend(ax, ax.plot([[0] * 89]), [f"_s{k}" for k in range(89)], most=3)
    assert [text.get_text() for text in ax.get_legend().texts] == ["_s0", "_s1", "and 87 more"]


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_saving_is_repeatable_and_changes_no_setting(tmp_path, suffix, start):
    before = matplotlib.rcParams.copy()
    ax = style.new_axes(size=(1, 1))
    ax.set_axis_off()
    ax.plot([0, 1])
    first = style.save_figure(ax, tmp_path / f"a.{suffix}", close=False).read_bytes()
    assert first.startswith(start)
    assert style.save_figure(ax.figure, tmp_path / f"b.{suffix}").read_bytes() == first
    assert matplotlib.rcParams == before and not pyplot.get_fignums()


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = tmp_path / "figure.png"
    path.write_text("old")
    ax = style.new_axes()
    ax.set_title(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        style.save_figure(ax, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(ck.ModelError, match=r"End it in \.png"):
        style.save_figure(ax, tmp_path / "figure.bmp")


def test_tables_need_no_matplotlib_and_most_figures_no_seaborn():
    code = (
        "import sys, ceakit as ck\n"
        "p = ck.Parameters(x=ck.Uniform(0, 2), y=ck.Uniform(0, 2))\n"
        "model = ck.Model({'a': ck.Leaf(cost=p.y), 'b': ck.Leaf(qaly=p.x)}, wtp=1)\n"
        "model.run().frontier(), model.tornado()\n"
        "psa = model.psa(20)\n"
        "psa.input_distributions(), psa.net_benefit_distribution(), psa.plane(density=True)\n"
        "assert 'matplotlib' not in sys.modules\n"
        "psa.plot(), model.two_way('x', 'y', outcome='net_benefit', points=3).plot()\n"
        "sys.exit('seaborn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
