"""Drawing with matplotlib.

Read it in this order:

- `plot_data`: what is drawn, in one form for a project, a model's input and a cube. It does not
  import matplotlib, since the report uses it too.
- `figures`: the choice of a pollutant and sources, and the whole figures.
- `cycles`, `heatmaps`, `wind`, `maps`: the panels, each drawn on axes that it is given.
- `map_layout`: where a map's labels go and which receptors it holds, for the report's maps too.
- `style`: colours, titles and legends.
- `own_pictures`: recognising a picture that `plot` wrote earlier.

A new plot is a panel here, a figure in `figures`, and a kind in `plots.picture_files`.
"""
