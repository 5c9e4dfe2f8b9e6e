"""The method itself: calendars, schedules, sources, rates and schemes. No files."""
