"""Plots of a project, a cube, or anyone's model input.

`plot_input` opens what is to be plotted. `single_panels` has the public functions that draw on one
set of axes, and `picture_files` has `save`, which writes whole figures. The drawing itself is in
`outputs.drawing`, where a new plot starts.
"""

from emisfact.plots.picture_files import save
from emisfact.plots.single_panels import heatmap, profile, schemes, source_map, year_view

__all__ = ["heatmap", "profile", "save", "schemes", "source_map", "year_view"]
