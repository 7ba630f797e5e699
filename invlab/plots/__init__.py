"""Figures in one theme. Each plot function takes an `ax` and returns it."""

from invlab.plots.curves import mark_printed, plot_boat, plot_investment, plot_lines, service_axis
from invlab.plots.display import prose, table
from invlab.plots.saving import save_figure, save_table
from invlab.plots.style import panels, theme, use_theme

__all__ = [
    "mark_printed",
    "panels",
    "plot_boat",
    "plot_investment",
    "plot_lines",
    "prose",
    "save_figure",
    "save_table",
    "service_axis",
    "table",
    "theme",
    "use_theme",
]
