"""`emisfact verify` for CALPUFF: the user's own executable confirms the written files.

- `checks` decides what is run and what passes: each file whole, a sample's sources one by one,
  and the setup of each copy of the user's run.
- `runs` executes short runs on steady weather, and cuts the written files down for them.

A new check goes in `checks`. The control file of a short run is the template
`calpuff_trial.inp.jinja`.
"""
