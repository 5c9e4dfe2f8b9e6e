"""People's files, turned into validated values."""
