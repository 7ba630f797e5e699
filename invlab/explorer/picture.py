"""The explorer's two plots as one PNG, quickly enough to follow a slider."""

import io

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator
from PIL import Image

from invlab.explorer.findings import Findings
from invlab.plots import plot_boat, plot_investment, theme

SIZE = 1100, 350  # pixels
_YOURS = {"marker": "D", "color": "black", "markeredgecolor": "white", "markersize": 8, "zorder": 5}


class Picture:
    """One figure is kept, with its labels placed by hand: laying it out would cost more than the solver."""

    def __init__(self) -> None:
        with theme():
            figure = Figure((SIZE[0] / 100, SIZE[1] / 100), dpi=100, layout="none")
            margins = {"left": 0.075, "right": 0.98, "bottom": 0.15, "top": 0.91, "wspace": 0.22}
            self._axes = figure.subplots(1, 2, gridspec_kw=margins)
        for ax in self._axes:
            ax.xaxis.set_label_coords(0.5, -0.115)
            ax.yaxis.set_label_coords(-0.135, 0.5)
            ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        self._canvas = FigureCanvasAgg(figure)

    def draw(self, findings: Findings) -> bytes:
        left, right = self._axes
        result, boat = findings.result, findings.boat
        with theme():
            for ax in self._axes:
                for artist in [*ax.lines, *ax.collections]:
                    artist.remove()
                ax.relim()
            plot_boat(boat, left)
            low, high = boat.band
            left.set_title(f"β* is {boat.best_beta:.2f}; {low:.2f} to {high:.2f} costs at most 1% more", y=1)
            if "fixed_internal_service" in findings.case:
                left.plot(
                    findings.case["fixed_internal_service"], getattr(result, str(boat.costs.name)), **_YOURS
                )
            plot_investment(findings.curve, right, stretch=True)
            right.plot(findings.service, result.investment, **_YOURS)
            right.set_ylim(top=max(right.get_ylim()[1], 1.2 * result.investment))
            share = findings.case["product_cost"] * result.product_level / (result.investment or 1)
            right.set_title(f"Products are {share:.0%} of this case's investment (◆)", y=1)
            for ax in self._axes:
                # 250k and 1.5M fit the fixed margin.
                large = ax.get_ylim()[1] >= 1e4
                ax.yaxis.set_major_formatter(EngFormatter(sep="") if large else "{x:.5g}")
            self._canvas.draw()
        png = io.BytesIO()
        Image.frombuffer("RGBA", SIZE, self._canvas.buffer_rgba()).convert("RGB").save(
            png, "png", compress_level=2
        )
        return png.getvalue()
