"""The model in Mesa's own page. Start it with `solara run examples/mesa_page.py`."""

from typing import Any

import solara
from mesa.visualization import SolaraViz, make_plot_component
from mesa.visualization.utils import update_counter

from upstream.model import UpstreamModel
from upstream.viz import plot_network

benefit = solara.reactive(6.0)  # Solara keeps one value for each visitor.


class LiveModel(UpstreamModel):
    """A model that follows the slider. Mesa's own sliders would act only at the next Reset."""

    def __init__(self) -> None:
        super().__init__(n=300, b=benefit.peek(), rounds_per_step=10)
        self.datacollector.collect(self)  # so that the plot shows the start

    def step(self) -> None:
        self.b = benefit.peek()
        super().step()


@solara.component
def Network(model: LiveModel) -> None:
    update_counter.get()  # This draws it again after each step.
    solara.SliderFloat("Benefit of help", benefit, min=1.5, max=10, step=0.5)
    solara.Text(f"Round {model.round}, b = {model.b:g}. The slider acts from the next step on.")
    solara.FigureMatplotlib(plot_network(model), format="png")


def show_points(axes: Any) -> None:
    """Mark each record, since a line through the first one alone would be invisible."""
    for line in axes.lines:
        line.set_marker(".")
    axes.set(
        xlim=(-0.2, max(10, axes.get_xlim()[1])), ylim=(-0.02, 1.02), ylabel="share of the players"
    )


Shares = make_plot_component({"GC": "#0072B2", "CD": "#D55E00"}, post_process=show_points)


@solara.component
def Page() -> None:
    model = solara.use_memo(LiveModel, [])  # Made here, it is each visitor's own.
    SolaraViz(model, components=[Network, Shares], play_interval=300, name="Upstream")
