"""The comparison of two runs, and which source of one stands for which of the other."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from emisfact.comparison.change import Change, Comparison, NotCompared, Precision
from emisfact.comparison.emissions import EmissionComparer
from emisfact.comparison.options import compare_options
from emisfact.comparison.releases import ReleaseComparer
from emisfact.core.deck import Deck, ModelSource
from emisfact.models.detect import model_for

# Each source by its id, or a road's pieces by the road's name.
_Sources = dict[str, list[ModelSource]]

_TYPED = Precision(rate=0.0, position=0.005, parameter=1e-9)
# Half of the last place that a listing prints, and what single precision does to a position.
_PRINTED = Precision(rate=0.0, position=0.08, parameter=0.0051)
_TWO_MODELS = Precision(rate=0.0, position=2.0, parameter=0.0051)


def compare_runs(old: Deck, new: Deck) -> Comparison:
    """Return all that differs between two runs as they were read. They may be of two models.

    What is compared is what the model would do, so layout, order, comments and the way in which
    the same rates are written make no difference.
    """
    if unread := [deck.name for deck in (old, new) if deck.stops and not deck.sources]:
        gaps = (NotCompared("sources", f"no source of {name} could be read") for name in unread)
        return Comparison(not_compared=tuple(gaps))
    precision, is_one_model = _precision(old, new), _family(old) == _family(new)
    before, after = _sources(old, new), _sources(new, old)
    old_names = _old_names(before, after)
    emissions = EmissionComparer(old, new, precision.rate, is_one_model)
    releases = ReleaseComparer(old, new, precision, is_one_model)
    changes: list[Change] = []
    for name, pieces in after.items():
        if name not in old_names:
            found = [
                Change("added", "source", None, pieces[0].type),
                *emissions.compare([], pieces),
            ]
        else:
            was = before[old_names[name]]
            found = [Change("renamed", "id", old_names[name], name)] * (old_names[name] != name)
            found += [*releases.compare(was, pieces), *emissions.compare(was, pieces)]
        changes += (replace(change, source=name) for change in found)
    kept = set(old_names.values())
    for name, pieces in before.items():
        if name not in kept:
            found = [Change("removed", "source", pieces[0].type, None)]
            changes += (replace(c, source=name) for c in found + emissions.compare(pieces, []))

    # From here on, a source goes by its name in the new run.
    new_names = {old_name: name for name, old_name in old_names.items()}
    names_before = {s.id: new_names.get(n, n) for n, pieces in before.items() for s in pieces}
    names_after = {s.id: name for name, pieces in after.items() for s in pieces}
    not_compared = [*_unread_sources(old), *_unread_sources(new), *emissions.not_compared]
    if is_one_model:
        options = compare_options(old, new, names_before, names_after, precision)
        changes += [*_group_changes(old, new, names_before, names_after), *options.changes]
        not_compared += options.not_compared
    else:
        changes.append(Change("model", "model", old.title, new.title))
        reason = "the runs are for two models"
        not_compared.append(NotCompared("groups and options", reason, is_option=True))
    changes += _run_changes(old, new)
    order = {name: n for n, name in enumerate(dict.fromkeys([*after, *before]))}
    changes.sort(key=lambda change: order.get(change.source, len(order)))
    return Comparison(tuple(changes), tuple(dict.fromkeys(not_compared)))


def _family(deck: Deck) -> str:
    """Return a name that the versions of one model share."""
    return model_for(deck).section


def _precision(old: Deck, new: Deck) -> Precision:
    rate = max(model_for(deck).tolerance for deck in (old, new)) + old.precision + new.precision
    if _family(old) != _family(new):
        return _TWO_MODELS._replace(rate=rate)
    return (_PRINTED if old.precision or new.precision else _TYPED)._replace(rate=rate)


def _sources(deck: Deck, other: Deck) -> _Sources:
    """Return a run's sources, with each road as one.

    A road stays in pieces if the other run has some of their ids, but no comment that names it.
    """
    loose = {source.id for source in other.sources if not source.road}
    split = {source.road for source in deck.sources if source.id in loose}
    repeated = Counter(source.id for source in deck.sources)
    sources: _Sources = {}
    for source in deck.sources:
        if source.is_stand_in:
            continue
        name = source.road if source.road and source.road not in split else source.id
        if name == source.id and repeated[name] > 1:  # CALPUFF's types each have their own names.
            name = f"{name} ({source.type})"
        sources.setdefault(name, []).append(source)
    return sources


def _unread_sources(deck: Deck) -> Iterator[NotCompared]:
    for source in deck.sources:
        if source.is_stand_in:
            yield NotCompared("sources", f"some could not be read ({source.where})")


def _old_names(before: _Sources, after: _Sources) -> dict[str, str]:
    """Return the old name of each source that both runs have.

    One whose name is new was renamed if just one source of its type has gone from its very place.
    """

    def by_place(own: _Sources, other: _Sources) -> dict[object, list[str]]:
        found: dict[object, list[str]] = {}
        for name, pieces in own.items():
            if name not in other and pieces[0].points:
                found.setdefault(tuple((s.type, s.points) for s in pieces), []).append(name)
        return found

    names, gone = {name: name for name in after if name in before}, by_place(before, after)
    for place, come in by_place(after, before).items():
        if len(come) == len(gone.get(place, ())) == 1:
            names[come[0]] = gone[place][0]
    return names


def _group_changes(
    old: Deck, new: Deck, names_before: Mapping[str, str], names_after: Mapping[str, str]
) -> Iterator[Change]:
    """Yield each group whose members differ, unless it holds every source in both runs."""

    def members(deck: Deck, group: str, names: Mapping[str, str]) -> tuple[str, ...] | None:
        if group not in deck.groups:
            return None
        held = set(deck.groups[group])
        in_part = {name for own, name in names.items() if own not in held}
        listed = (own if names[own] in in_part else names[own] for own in held if own in names)
        return tuple(sorted(set(listed)))

    everything = [tuple(sorted(set(names.values()))) for names in (names_before, names_after)]
    for group in dict.fromkeys([*new.groups, *old.groups]):
        was, now = members(old, group, names_before), members(new, group, names_after)
        if was != now and [was, now] != everything:
            yield Change("group", group, was, now)


def _run_changes(old: Deck, new: Deck) -> Iterator[Change]:
    if old.model != new.model and _family(old) == _family(new):
        yield Change("model", "model", old.title, new.title)
    was, now = (None if deck.period_source else deck.period for deck in (old, new))
    if was is not None and now is not None and not np.array_equal(was, now):
        before, after = (deck.own_calendar().describe() for deck in (old, new))
        yield Change("weather", "period", before, after)
    # A listing that echoes no title prints only the start of it.
    is_cut = "model" not in old.options.keys() & new.options.keys()
    if old.run_title != new.run_title and not is_cut:
        yield Change("title", "title", old.run_title, new.run_title)
