"""From a run, or a file of source cards, to the `Deck` that says what AERMOD would emit.

Start at `run`. It applies the cards, has `rules` check them, and works out each source's emissions.
`period` finds the hours that the run covers, and `surface` checks the file of its weather.
`options` and `receptors` keep what else it sets, so that two runs can be compared, and `comments`
finds the names that its author gave the sources.

A card that changes a mass belongs in `syntax.source_cards`, and one that changes the hours in
`period`.
"""
