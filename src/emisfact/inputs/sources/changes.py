"""Rows with no position, which give other release parameters to a source that is already known."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from emisfact.common.messages import join_names, suggest
from emisfact.common.names import name_key
from emisfact.core.sources import Source
from emisfact.inputs.sources import release
from emisfact.inputs.sources.parameters import ParameterReader, SourceCells
from emisfact.inputs.sources.settings import Group
from emisfact.inputs.sources.source_types import stated_kind
from emisfact.inputs.table.optional_columns import scenario_of
from emisfact.inputs.table.table import Row

_POSITION_FIELDS = ("wkt", "x", "y", "lon", "lat")
_OUTLET_FIELDS = ("outlet", "capped", "horizontal")
# A run's other types have values that a project's source lacks, such as the volume of a pit.
_PLAIN_TYPES = ("POINT", "POINTCAP", "POINTHOR", "VOLUME")
# A line's width is part of its area, and so of its geometry.
_PARAMETERS = ("elevation", "height", "temperature", "velocity", "diameter", "sigma_y", "sigma_z")


def is_change(row: Row) -> bool:
    """Return whether the row has no position, in a table that may change known sources."""
    fields = row.table.fields
    if "scenario" not in fields or any(row.cell(name) is not None for name in _POSITION_FIELDS):
        return False
    return bool(scenario_of(row)) or fields.keys().isdisjoint(_POSITION_FIELDS)


class SourceChanger:
    """Applies such rows to the `known` sources, which are those that hold in every scenario."""

    def __init__(self, known: Sequence[Source], reader: ParameterReader) -> None:
        self.known, self.reader = [source for source in known if not source.scenario], reader
        self._alternatives = [source for source in known if source.scenario]

    @cached_property
    def _by_name(self) -> dict[str, list[Source]]:
        """The sources of each id, which share it only if it is a name; or else of each group."""
        groups: dict[str, list[Source]] = {}
        ids: dict[str, list[Source]] = {}
        for source in self.known:
            groups.setdefault(name_key(source.group), []).append(source)
            ids.setdefault(name_key(source.id), []).append(source)
        return groups | ids

    def apply(self, row: Row) -> Source | None:
        """Return the source as it is in the row's scenario, or None if the row has a fault.

        A row with no scenario changes the known source itself, and also gives None.
        """
        if not (source := self._source_of(row)):
            return None
        if source.original and source.original.type not in _PLAIN_TYPES:
            row.fail(
                "id",
                f"'{source.id}' is of the type {source.original.type} in the run, and a row can "
                "change only the run's stacks and volumes.",
                "Change it in the run, or give this row a position and all that the source needs.",
                code="run-source-not-changeable",
            )
            return None
        values = self._values(row, source)
        if not row.ok:
            return None
        # Its cards in the run no longer describe it.
        values |= {"original_model": "", "where": row.where()}
        if scenario := scenario_of(row):
            return replace(source, scenario=scenario, **values)  # type: ignore[arg-type]
        for name, value in values.items():
            setattr(source, name, value)
        self._warn_if_scenarios_miss_it(row, source)
        return None

    def _warn_if_scenarios_miss_it(self, row: Row, source: Source) -> None:
        """Report a change for all scenarios that comes after an earlier file's for one of them."""
        # A changed copy shares its original's geometry. A row with a position has its own.
        copies = (other for other in self._alternatives if other.geometry is source.geometry)
        if scenarios := [copy.scenario for copy in copies]:
            row.table.problems.assume(
                row.where(),
                f"The row does not change '{source.id}' in {join_names(scenarios)}, "
                "for which an earlier file has changed it already.",
                "List this file before that one under 'sources'.",
                code="change-misses-scenarios",
                about=source.id,
            )

    def _source_of(self, row: Row) -> Source | None:
        if not row.require("id"):
            return None
        name = row.text("id")
        found = self._by_name.get(name_key(name), [])
        if exact := [source for source in found if source.id == name]:
            found = exact
        if len(found) == 1:
            return found[0]
        if exact:
            row.fail(
                "id",
                f"The row has no position, and {len(exact)} sources are named '{name}'.",
                "Give each an id of its own, and a row that changes it.",
                code="several-sources-to-change",
            )
            return None
        ids = [source.id for source in found or self.known]
        row.fail(
            "id",
            f"The row has no position, and there is no source '{name}' for it to change.",
            f"{suggest(name, ids)} That source needs a row with a position and no scenario, in "
            "this file or an earlier one of 'sources'; or, if it is in your run, an emitter.",
            code="no-source-to-change",
            about=name,
        )
        return None

    def _values(self, row: Row, source: Source) -> dict[str, object]:
        """Return the parameters that the row gives. A flow gives the velocity."""
        given = {name for name in row.table.layout.numeric if row.cell(name) is not None}
        for name in sorted(given - {*_PARAMETERS, "flow", "weight"}):
            row.fail(
                name,
                f"A row with no position cannot change a source's {name}.",
                "Give the row a position, and all else that the source needs.",
                code="change-needs-position",
            )
        kept = {"height": source.height, "temperature": 0.0, "diameter": source.diameter}
        kept |= {"sigma_y": source.sigma_y, "sigma_z": source.sigma_z, "width": math.inf}
        if row.cell("flow") is None:
            kept["velocity"] = source.velocity
        else:
            given.add("velocity")
        defaults = Group.model_construct(None, **kept, outlet=source.outlet)
        cells = SourceCells(row, source.group, defaults, self.reader)
        if stated_kind(cells) not in (None, source.kind):
            row.fail(
                "type",
                f"A row with no position cannot change a source's type, which is {source.kind}.",
                "Give the row a position, and all else that the source needs.",
                code="change-needs-position",
            )
        read = release.release_parameters(cells, source.kind)
        values: dict[str, object] = {name: read[name] for name in given & read.keys()}
        if "weight" in given:
            values["weight"] = row.number("weight")
        if source.kind == "point":
            values["outlet"] = release.read_outlet(cells)
            _warn_if_type_may_open_outlet(cells, source)
        return values


def _warn_if_type_may_open_outlet(cells: SourceCells, source: Source) -> None:
    """Report a plain type such as POINT, which may only repeat that the source is a stack."""
    names_outlet = release.outlet_of_type(cells) or any(map(cells.is_in_row, _OUTLET_FIELDS))
    if source.outlet != "vertical" and cells.is_in_row("type") and not names_outlet:
        cells.assume(
            "type",
            f"'{source.id}' stays {source.outlet}, though its type here is "
            f"'{cells.row.text('type')}'.",
            f"Write {source.outlet} or vertical in a column 'outlet'.",
            code="outlet-kept",
            word=source.id,
        )
