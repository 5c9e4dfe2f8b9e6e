"""`emisfact init`: start a project from a template, or draft one for the user's own files.

Read the modules in this order:

1. `start` has `init_project`, which copies the starter or an example, or asks for a draft.
2. `project_file` writes the draft's project.toml.
3. `table_drafts` guesses which table each sheet or layer is, and the options that read it.
4. `candidate_table` says what an unknown table's headings and cells suggest.

To have a new kind of table recognised, add a function to `table_drafts` and list it in
`draft_tables`. A new calculator is recognised by its layout, with no change here.
"""
