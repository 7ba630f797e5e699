"""Figures in one theme. Each plot function takes an `ax` and returns it."""

from invlab.plots.analysis import plot_frontier, plot_stock_distribution
from invlab.plots.chain import plot_chain, plot_trace
from invlab.plots.curves import mark_printed, plot_boat, plot_investment, plot_lines, service_axis
from invlab.plots.display import prose, table
from invlab.plots.factorial import plot_effects, plot_positioning, plot_savings
from invlab.plots.saving import save_figure, save_table
from invlab.plots.style import panels, theme, use_theme
from invlab.plots.verdicts import plot_runs, plot_tally

__all__ = [
    "mark_printed",
    "panels",
    "plot_boat",
    "plot_chain",
    "plot_effects",
    "plot_frontier",
    "plot_investment",
    "plot_lines",
    "plot_positioning",
    "plot_runs",
    "plot_savings",
    "plot_stock_distribution",
    "plot_tally",
    "plot_trace",
    "prose",
    "save_figure",
    "save_table",
    "service_axis",
    "table",
    "theme",
    "use_theme",
]
