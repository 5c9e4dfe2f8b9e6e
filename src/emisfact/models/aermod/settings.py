"""The section [aermod] of project.toml."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from emisfact.common.messages import bad_input
from emisfact.common.setting_types import Lower, Many, SchemeName, Section
from emisfact.core.schemes import FitMode
from emisfact.core.sources import RoadStyle


def _joined_keys(value: Any) -> Any:
    """Return a table with its dotted keys put together again.

    TOML reads the bare key PM2.5 as a table PM2 that holds a key 5.
    """
    if not isinstance(value, dict):
        return value
    joined: dict[str, Any] = {}
    for key, entry in value.items():
        if isinstance(entry, dict):
            joined |= {f"{key}.{rest}": inner for rest, inner in _joined_keys(entry).items()}
        else:
            joined[key] = entry
    return joined


def _file_or_files(value: Any) -> Any:
    """Return the setting 'deck', which must be one file or a file for each pollutant."""
    value = _joined_keys(value)
    names = value.values() if isinstance(value, dict) else [value]
    if value is not None and not all(isinstance(name, str) for name in names):
        raise bad_input(
            "'deck' is neither a file nor a file for each pollutant.",
            'Write deck = "run.inp", or deck = { PM10 = "pm.inp", NOx = "no2.inp" }.',
            code="aermod-invalid-deck-setting",
        )
    return value


class AermodSettings(Section):
    scheme: SchemeName = "AUTO"
    fit: Annotated[FitMode, Lower] = "mass"
    deck: Annotated[str | dict[str, str] | None, BeforeValidator(_file_or_files)] = None
    keep_cards: Many[str] | None = None
    keep_other_sources: bool = False
    like: Annotated[dict[str, str], BeforeValidator(_joined_keys)] = {}
    roads: Annotated[RoadStyle, Lower] = "line"
    keep_ids: bool = False
    unit_rates: bool = False
    parameters: Annotated[Literal["project", "run"] | None, Lower] = None
    base: Annotated[Literal["peak", "mean"] | None, Lower] = None
