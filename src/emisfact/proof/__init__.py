"""The proof that every build must pass: that its files emit what the inventory states.

It has two halves. Read the modules in this order:

- `laws`, the first half: the finished rates against the figures that were stated.
- `model_files`, the second half: the model's files, as read back from disk, against those rates.
  It sees each file as a `Deck` and knows no format. Its result is a `MassBalance`.
- `hourly_rates`: the part of the second half that compares the mass and each hour's rate.
- `placement`: the part that compares positions and release parameters.

What fails the proof is a `Problem` of severity "fault". A new rule on the rates goes in `laws`,
and a new property of a source that the files must keep goes in `placement`.
"""
