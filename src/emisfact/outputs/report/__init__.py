"""report.html: one self-contained page for a build or an audit.

Start with `page`, which defines a `Report` and renders it with templates/report.html. It uses
`paper_tables` to fit tables on a sheet, `site_map` for the SVG maps, and `chart_data` for the
numbers that templates/report.js draws.

What a report says is chosen in `build.report` and in `audit`, so a new section of tables goes
there. A new kind of figure needs a value of the section's `extra`, and a branch in the template.
"""
