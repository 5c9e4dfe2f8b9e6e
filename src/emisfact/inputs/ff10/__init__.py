"""What the rows of an FF10 inventory mean to a project.

`inputs.formats.ff10` reads the rows. Then read:

1. `selection`, which keeps those that the options `pollutants`, `where` and `radius` ask for.
2. `sources`, which turns the release points of a point file into a table of sources.

`project.read.ff10` calls both, and makes the inventory table. A new option of an FF10 file is a
field of `Ff10Options`, and is applied in `selection` if it chooses rows, or in `sources` if it
describes a release.
"""
