"""From a project's emissions to the files that an AERMOD run includes.

- `shapes` turns each source into legal AERMOD sources. A new kind of geometry goes there.
- `plan` gives them ids, and chooses each group's EMISFACT flag or hourly records.
- `cards` writes the cards, for the include files and for the copies of a user's run.
"""
