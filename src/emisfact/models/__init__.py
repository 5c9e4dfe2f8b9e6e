"""Model text, to and from one shared picture of a deck."""
