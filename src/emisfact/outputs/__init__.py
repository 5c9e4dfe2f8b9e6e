"""Files for people and for other programs: everything that is written but the models' input.

Read it in this order:

- `tables`: each table that a command or a report shows, and the Excel workbook.
- `report`: report.html, which lays those tables out with a map and charts.
- `drawing`: the matplotlib figures, and the `PlotData` that they and the report draw.
- `gis`, `netcdf`: sources.gpkg and sources.kml; cube.nc.
- `publish`: putting files in place all at once, or not at all.

Nothing here knows a `Project`: `build`, `audit` and `plots` choose the content. A new file format
is a module beside `gis`, which `build.one_project` calls.
"""
