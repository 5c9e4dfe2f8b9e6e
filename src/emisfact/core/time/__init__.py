"""Calendars, and when an emitter works.

`calendar` has the steps of the average year or of real years. `activity` says what any timing must
give; a `schedule` gives it from the activity table, and a `series` from measurements. `sun`,
`weather` and `weather_rules` serve schedules. `timeline` evaluates each activity once, on the
site's clock, and every model's hours are cut from it.
"""
