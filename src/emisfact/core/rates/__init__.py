"""From an operation's amounts to finished rates.

`spreading` is the one place where a mass is divided over time. `sets` multiplies that into the
rates of each averaging time, and `emissions` adds them up by group on a model's calendar.
`standards` picks those that each standard is modeled at.
`reconciliation` accounts for every difference between what was stated and what they emit.
`comparison` finds the hour in which two sets of rates differ most, and `drift` how far the average
year is from a real one.
"""
