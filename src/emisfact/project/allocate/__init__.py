"""The tables joined: where and when each emitter works, in each scenario.

`joined_tables` gathers the estimates into operations, and finds the rows that apply to each.
`shares` and `groups` give an operation its groups and its activity there, and `hour_limits` any
limits on that. `periods` has its masses spread, and says what is doubtful about that. `scenarios`
does all this for each scenario and project year. `rate_notes` says which short-term figures or sets
are lacking, and `start_ups` where two emitters look like phases of one.
"""
