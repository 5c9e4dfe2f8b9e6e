"""What differs between two runs of any model, for a review and for a rebuild.

change     The result: a `Comparison`, which is a list of `Change`s.
runs       `compare_runs`, which pairs the sources and compares their groups.
releases   The places and release parameters of a pair.
emissions  Its rates and hours.
options    Everything else that the runs set.
words      The changes in plain words.
"""
