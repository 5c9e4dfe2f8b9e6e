"""What SMOKE would emit from a folder of files, for an audit and for the proof of a build.

1. `emissions` is the entry. It joins the others' results into a `Deck`.
2. `file_sets` tells which files belong to one run of SMOKE.
3. `ff10` applies Smkinven's rules to the annual, daily and hourly rows.
4. `profiles` gives each source its temporal profiles, as Temporal does.
5. `findings` counts a fault that many rows share.

A new finding goes in the module that reads the file it is about, with a code that starts with
"smoke-". Its `about` must hold whatever varies in its words, as `findings` explains.
"""
