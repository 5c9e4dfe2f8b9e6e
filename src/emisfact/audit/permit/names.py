"""Finding the sources that a name in someone's table means."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from emisfact.audit.totals import groups_of, roads_of
from emisfact.common.messages import bad_input, suggest
from emisfact.common.names import heading_key, matches
from emisfact.core.deck import Deck, ModelSource

_LIST_SEPARATOR = re.compile(r"\s*(?:[,;&+]|\band\b)\s*", re.IGNORECASE)
_WHOLE_SITE = re.compile(r"facility|(?:facility|plant|site|source)(?:wide|cap|widecap)")
_NUMBERED_PIECE = re.compile(r"(.+)_\d+")

_SourcesByName = dict[str, list[ModelSource]]


@dataclass(frozen=True)
class SourceNames:
    """The sources of a deck, by the names that a table may have for them.

    Where a source and a group have one name, it means the source unless `prefers_groups`.
    """

    deck: Deck
    prefers_groups: bool = False

    @cached_property
    def known(self) -> _SourcesByName:
        """The sources of each id, road and group, by its name in capitals."""
        groups = {name.upper(): members for name, members in groups_of(self.deck).items()}
        sources = {name.upper(): pieces for name, pieces in roads_of(self.deck).items()}
        sources |= {source.id.upper(): [source] for source in self.deck.sources}
        return sources | groups if self.prefers_groups else groups | sources

    @cached_property
    def _unpunctuated(self) -> _SourcesByName:
        """The sources by names without punctuation: permits write EP-1 for a model's EP1.

        A key that two names share means no source.
        """
        found: _SourcesByName = {}
        for name, sources in self.known.items():
            found[heading_key(name)] = [] if heading_key(name) in found else sources
        return found

    @cached_property
    def _pieces(self) -> _SourcesByName:
        """The sources with ids such as ROAD_1 and ROAD_2, by what comes before the number."""
        found: _SourcesByName = {}
        for source in self.deck.sources:
            if piece := _NUMBERED_PIECE.fullmatch(source.id):
                found.setdefault(piece[1], []).append(source)
        return found

    @cached_property
    def _described(self) -> _SourcesByName:
        """The sources of each description in the run's comments."""
        found: _SourcesByName = {}
        for source in self.deck.sources:
            if key := heading_key(source.description):
                found.setdefault(key, []).append(source)
        return found

    def exactly(self, name: str) -> list[ModelSource]:
        """Return the sources of this id, road or group, whatever its case and punctuation."""
        return self.known.get(name.upper()) or self._unpunctuated.get(heading_key(name), [])

    def sources(self, name: str) -> list[ModelSource]:
        """Return the sources that a name means, or none if it is unknown.

        It may be an id, a road, a group, a pattern with *, an id whose pieces are numbered, a
        description, or a list of such. A name such as Facility-wide, if the file does not use it,
        means every source.
        """
        if found := self._by_single_name(name):
            return found
        if _WHOLE_SITE.fullmatch(heading_key(name)):
            return self.deck.sources
        parts = [self._by_single_name(part) for part in _LIST_SEPARATOR.split(name) if part]
        return list({s.id: s for part in parts for s in part}.values()) if all(parts) else []

    def _by_single_name(self, name: str) -> list[ModelSource]:
        if "*" in name:
            return [source for source in self.deck.sources if matches(name, source.id)]
        return (
            self.known.get(name.upper())
            or self._pieces.get(name.upper())
            or self.exactly(name)
            or self._described.get(heading_key(name), [])
        )


@dataclass(frozen=True)
class Intermittent:
    """The sources that a 1-hour run may leave out or average, as names or patterns with *."""

    patterns: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: str | Iterable[str]) -> "Intermittent":
        """Return those of a list, or of a text with commas."""
        texts = [names] if isinstance(names, str) else names
        return cls(
            tuple(filter(None, (part.strip() for text in texts for part in text.split(","))))
        )

    def check(self, known: Sequence[str]) -> None:
        """Refuse a name that fits none of the `known` ones, since it would excuse nothing."""
        for pattern in self.patterns:
            if not any(map(Intermittent((pattern,)).has_name, known)):
                raise bad_input(
                    f"There is no source '{pattern}'.",
                    suggest(pattern, known),
                    "--intermittent",
                    code="unknown-intermittent-source",
                    about=pattern,
                )

    def has_name(self, name: str) -> bool:
        return any(
            matches(pattern, name)
            or ("*" not in pattern and heading_key(pattern) == heading_key(name))
            for pattern in self.patterns
        )

    def covers(self, name: str, names: SourceNames) -> bool:
        """Return True if it has this name of a table, or every source that the name means."""
        if self.has_name(name):
            return True
        if ids := {source.id for source in names.sources(name)}:
            return ids <= {source.id for each in self.patterns for source in names.sources(each)}
        return all(map(self.has_name, _LIST_SEPARATOR.split(name)))
