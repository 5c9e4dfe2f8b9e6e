"""`emisfact verify` for AERMOD: the user's own executable confirms the written files.

- `checks` decides what is run and what passes: each file's setup, and a sample's hourly rates.
- `runs` writes and executes small runs on steady weather, and reads their concentrations.

A new check goes in `checks`. A source type that needs other cards, or a receptor elsewhere, to
be measured goes in `runs`.
"""
