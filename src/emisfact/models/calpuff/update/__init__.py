"""A copy of the user's run that has the project's emissions, and is otherwise unchanged.

- `copy`: the entry, `update_run`, and the changes to the source groups.
- `external`: the copy's external files, which may merge the user's records with the project's.
- `edits`: changing a control file's text in place, and the paths in it.

A new reason to refuse a run goes in `copy._check_sources`.
"""
