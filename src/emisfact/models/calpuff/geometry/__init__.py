"""Geometry as CALPUFF computes it. Nothing here knows the format of a file.

- `projection`: the model's map projections, and whether one agrees with the project's.
- `precision`: the grid, and the areas and lengths that single precision gives.
- `quadrilaterals`: cutting a polygon into the convex pieces that the model takes.

A new projection goes in the tables at the top of `projection`.
"""
