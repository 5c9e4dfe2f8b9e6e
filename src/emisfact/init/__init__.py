"""`emisfact init` and `check --ask`: start or draft a project, and put its open questions.

Read the modules in this order:

1. `start` has `init_project`, which copies the starter or an example, or asks for a draft.
2. `sheets` says which table each sheet or layer is, if its headings leave no doubt.
3. `draft` writes the first project.toml, with the coordinate system from `zones`.
4. `reading` reads the project as far as it can be read.
5. `questions` finds what is still open: every message that has a fix. `table_menu` has what the
   user may say of a table unasked.
6. `interview` puts those one by one, `editing` writes each answer, and `totals` ends it.

A new calculator is recognised by its layout, and a new message with a fix becomes a question, with
no change here.
"""
