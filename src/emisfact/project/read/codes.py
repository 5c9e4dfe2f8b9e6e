"""The pollutants' CAS numbers and state codes that a project states."""

from collections.abc import Iterable, Mapping, Sequence

from emisfact.common.messages import join_names, suggest
from emisfact.common.names import pollutant_key
from emisfact.inventory.pollutant_codes import without_dashes
from emisfact.project.settings.file import ProjectFiles


def stated_codes(
    project_files: ProjectFiles, tables: Iterable[Mapping[str, set[str]]], pollutants: Sequence[str]
) -> dict[str, str]:
    """Return the codes by `pollutant_key`: those under [codes], and else the inventory's own.

    A pollutant to which the rows give several codes has "", since none of them is known to hold.
    """
    problems, where = project_files.problems, project_files.file.where("codes")
    names = {pollutant_key(name): name for name in pollutants}
    settings = {}
    for name, code in project_files.settings.codes.items():
        settings[pollutant_key(name)] = str(code)
        if names and pollutant_key(name) not in names:
            cause = f"The project has no pollutant '{name}'."
            problems.error(where, cause, suggest(name, pollutants), code="unknown-pollutant")
    found: dict[str, set[str]] = {}
    for table in tables:
        for key in table.keys() & names.keys() - settings.keys():
            found.setdefault(key, set()).update(map(without_dashes, table[key]))
    for key, codes in sorted(found.items()):
        if len(codes) > 1:
            problems.warn(
                project_files.file.where("inputs", "inventory"),
                f"The rows of {names[key]} have the codes {join_names(sorted(codes))}. They count "
                "as one pollutant, which has no code.",
                "Give each substance a name of its own, or state the code under [codes].",
                code="several-pollutant-codes",
                about=names[key],
            )
    return {key: min(codes) if len(codes) == 1 else "" for key, codes in found.items()} | settings
