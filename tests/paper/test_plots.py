import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from invlab import paper, plots


def draw_boat(boat):
    with plots.theme():
        figure = Figure()
        ax = figure.subplots()
        assert plots.plot_boat(boat, ax) is ax
    return figure


def test_a_figure_is_the_same_bytes_at_any_time(tmp_path, monkeypatch):
    boat = paper.boat_curve(paper.BASE_CASE)
    for folder, clock in ("first", "0"), ("second", "1000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", clock)
        plots.save_figure(draw_boat(boat), "boat", tmp_path / folder)
    first, second = (sorted((tmp_path / folder / "figures").iterdir()) for folder in ("first", "second"))
    assert [path.name for path in first] == ["boat.pdf", "boat.png"]
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]


def saved_pdf(folder, shift=0.0, title="Dots", alpha=0.5):
    with plots.theme():
        figure = Figure()
        x, y = np.random.default_rng(0).random((2, 300))
        ax = figure.subplots()
        ax.plot(x, y + shift * x, ".", alpha=alpha)
        ax.set(title=title, ylim=(0, 1))
        plots.save_figure(figure, "dots", folder)
    return (folder / "figures" / "dots.pdf").read_bytes()


def test_another_processors_rounding_leaves_a_saved_pdf_alone(tmp_path):
    before = saved_pdf(tmp_path)
    assert saved_pdf(tmp_path / "elsewhere", shift=1e-11) != before
    assert saved_pdf(tmp_path, shift=1e-11) == before


@pytest.mark.parametrize("change", [{"shift": 1e-4}, {"title": "Dost"}, {"alpha": 0.51}])
def test_a_real_change_replaces_a_saved_pdf(tmp_path, change):
    before = saved_pdf(tmp_path)
    assert before != saved_pdf(tmp_path, **change) == saved_pdf(tmp_path / "elsewhere", **change)


@pytest.mark.parametrize(
    "damage",
    [lambda pdf: b"", lambda pdf: pdf[:-20], lambda pdf: pdf.replace(b"stream\nx", b"stream\n?")],
    ids=["empty", "cut short", "garbled"],
)
def test_a_damaged_pdf_is_drawn_again(tmp_path, damage):
    whole = saved_pdf(tmp_path)
    assert damage(whole) != whole
    (tmp_path / "figures" / "dots.pdf").write_bytes(damage(whole))
    assert saved_pdf(tmp_path) == whole


def test_a_failed_drawing_leaves_the_old_figure(tmp_path):
    figure = Figure()
    plots.save_figure(figure, "kept", tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    figure.suptitle(r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        plots.save_figure(figure, "kept", tmp_path)
    assert {path: path.read_bytes() for path in (tmp_path / "figures").iterdir()} == before


def test_the_boat_marks_the_optimum_and_the_band():
    boat = paper.boat_curve(paper.BASE_CASE)
    _, band, best, *_ = draw_boat(boat).axes[0].lines
    assert band.get_xdata()[[0, -1]].tolist() == list(boat.band)
    assert best.get_xydata()[0] == pytest.approx([0.7105, 170.6435], abs=2e-3)


def test_a_saved_table_hides_rounding_error_but_no_whole_unit(tmp_path):
    values = [170.643916, 1234567.89, 0.000123456, -1e-15, np.nan]
    plots.save_table(pd.DataFrame({"x": values}).rename_axis("row"), "numbers", tmp_path)
    lines = (tmp_path / "data" / "numbers.csv").read_text().splitlines()
    assert lines == ["row,x", "0,170.64", "1,1234568.0", "2,0.00012346", "3,0.0", "4,"]


def test_nbval_can_see_every_number_of_a_table_or_a_sentence():
    frame = pd.DataFrame({"x": np.arange(100) / 7, "y": -1e-9, "text": "long " * 30})
    shown = repr(plots.table(frame, x=3))
    assert "7.143" in shown
    assert "..." not in shown
    assert "-0.00" not in shown
    text = plots.prose("\n    It is\n    170.6.\n\n    - one\n      more\n    - two\n")
    assert repr(text) == "It is 170.6.\n\n- one more\n- two"


def test_the_theme_can_be_left():
    before = dict(plt.rcParams)
    with plots.theme():
        assert plt.rcParams["axes.titlelocation"] == "left"
    assert plt.rcParams["axes.titlelocation"] == before["axes.titlelocation"]
