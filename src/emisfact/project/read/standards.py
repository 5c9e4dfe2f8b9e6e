"""The project's standards, with their pollutants and emitters as the inventory names them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from emisfact.common.messages import bad_input, join_names, suggest
from emisfact.common.names import pollutant_key, substance_key
from emisfact.core.standards import Standard, file_stem
from emisfact.project.read.inventory import Inventory
from emisfact.project.settings.file import ProjectFiles
from emisfact.project.settings.standards import is_unconfirmed


def emitters_named(patterns: Iterable[str], inventory: Inventory, where: str) -> tuple[str, ...]:
    """Return the emitters that these names or patterns stand for, each once."""
    names = (name for pattern in patterns for name in inventory.emitters.require(pattern, where))
    return tuple(dict.fromkeys(names))


def read_standards(
    project_files: ProjectFiles, inventory: Inventory, intermittent: tuple[str, ...]
) -> list[Standard]:
    """Return the standards. `intermittent` are the emitters that the top level names."""
    where, problems = project_files.file.where("standards"), project_files.problems
    standards: dict[str, Standard] = {}
    for entry in project_files.settings.standards if inventory.pollutants else ():
        with problems.catch(where):
            form = entry.form
            averaged = intermittent if form.allows_intermittent else ()
            if entry.intermittent is not None:
                averaged = emitters_named(entry.intermittent, inventory, where)
            standard = replace(
                form,
                pollutant=_pollutant_of(form, inventory.pollutants),
                intermittent=averaged,
                one_at_a_time=emitters_named(entry.one_at_a_time, inventory, where),
            )
            if standards.setdefault(file_stem(form.title).upper(), standard) is not standard:
                raise bad_input(
                    f"Two standards would have runs named {file_stem(form.title)}.",
                    "Remove one; or give it 'pollutant', 'averaging' and a 'name' of its own.",
                    code="repeated-standard",
                )
            _warn_of_form(project_files, standard)
    if intermittent and standards and not any(s.allows_intermittent for s in standards.values()):
        problems.warn(
            project_files.file.where("intermittent"),
            "This reaches only the 1-hour NO2 and SO2 standards, and the project has neither.",
            "If the agency allows it for another standard, give that its own 'intermittent'.",
            code="intermittent-without-standard",
        )
    return list(standards.values())


def _pollutant_of(standard: Standard, pollutants: Sequence[str]) -> str:
    """Return the inventory's pollutant for a standard. For NO2 it is NOx, if there is any."""
    key = substance_key(standard.substance)
    alike = [name for name in pollutants if substance_key(name) == key]
    if not alike:
        raise bad_input(
            f"The project has no {standard.substance}, which '{standard.title}' needs.",
            f"{suggest('', pollutants)} Or add it to the inventory, and to any list 'pollutants'.",
            code="standard-without-pollutant",
            about=standard.substance,
        )
    return max(alike, key=lambda name: pollutant_key(name) == key)


def _warn_of_form(project_files: ProjectFiles, standard: Standard) -> None:
    where, problems = project_files.file.where("standards"), project_files.problems
    if is_unconfirmed(standard):
        problems.warn(
            where,
            f"'{standard.title}' is run as the mean of each year's highest hour. That is usual "
            "practice, but emisfact cites no document for it.",
            'Confirm it with the agency, and state it: years = "averaged", or "pooled" for the '
            "highest hour of all.",
            code="unconfirmed-form",
            about=standard.title,
        )
    if both := [name for name in standard.one_at_a_time if name in standard.intermittent]:
        problems.warn(
            where,
            f"For '{standard.title}', even the runs of {join_names(both)} alone have annual "
            "rates, since those emitters are intermittent too.",
            "For their hourly rates, give this standard an 'intermittent' list without them.",
            code="intermittent-and-alone",
            about=standard.title,
        )
