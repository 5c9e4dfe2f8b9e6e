"""Helpers that every layer may use, and that know nothing of emissions.

Read `messages` first: every error, assumption, note and finding is its `Problem`. `units`
recognises and converts units, and `names` says when two spellings are one name. `output_table` is
any table for people, and `setting_types` the parts of a section of project.toml. `files`, `limits`,
`progress`, `reuse`, `arrays` and `hourly_store` are small tools.
"""
