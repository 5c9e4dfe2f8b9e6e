"""Which names are surely a pollutant's, which are surely not, and which can name a file."""

import re
from collections.abc import Iterator

from emisfact.common.messages import bad_input
from emisfact.common.names import is_device_name, name_key, plain, pollutant_key
from emisfact.common.units import spellings

_CRITERIA = (
    "PM, PM1, PM2.5, PM4, PM10, PM30, PMC, PM coarse, PM fine, TSP, TPM, FPM, CPM, DPM, diesel PM, "
    "diesel particulate matter, particulate matter, particulates, dust, black carbon, BC, EC, OC, "
    "NOx, NO, NO2, nitrogen oxides, oxides of nitrogen, nitrogen dioxide, nitric oxide, HNO3, NO3, "
    "SOx, SO2, SO3, SO4, sulfur dioxide, sulphur dioxide, sulfur oxides, sulfate, H2SO4, "
    "sulfuric acid, sulfuric acid mist, CO, carbon monoxide, O3, ozone, Pb, lead, NH3, ammonia, "
    "VOC, NMVOC, volatile organic compounds, ROG, TOG, TOC, HC, THC, NMHC, NMOC, NMOG, hydrocarbons"
)
_GREENHOUSE = (
    "CO2, CO2e, CO2eq, CH4, N2O, SF6, NF3, HFC, PFC, GHG, carbon dioxide, methane, nitrous oxide, "
    "carbon dioxide equivalent, greenhouse gases"
)
_TOXICS = (
    "HAP, TAC, H2S, hydrogen sulfide, TRS, HCl, hydrogen chloride, hydrochloric acid, HF, "
    "hydrogen fluoride, fluorides, HCN, hydrogen cyanide, Cl2, chlorine, CS2, carbon disulfide, "
    "COS, carbonyl sulfide, benzene, C6H6, toluene, ethylbenzene, xylene, BTEX, styrene, hexane, "
    "n-hexane, formaldehyde, HCHO, CH2O, acetaldehyde, acrolein, propionaldehyde, 1,3-butadiene, "
    "butadiene, naphthalene, PAH, POM, benzo(a)pyrene, BaP, dioxin, furan, dioxins/furans, PCDD, "
    "PCDF, PCDD/F, TCDD, PCB, HCB, methanol, phenol, ethylene oxide, EtO, propylene oxide, "
    "vinyl chloride, methylene chloride, chloroform, carbon tetrachloride, trichloroethylene, "
    "perchloroethylene, tetrachloroethylene, acrylonitrile, cumene, 2,2,4-trimethylpentane, "
    "Hg, mercury, As, arsenic, Cd, cadmium, Cr, chromium, Cr6, CrVI, chromium VI, "
    "hexavalent chromium, Ni, nickel, Mn, manganese, Be, beryllium, Se, selenium, Sb, antimony, "
    "cobalt, Cu, copper, Zn, zinc, vanadium, silica, crystalline silica, asbestos"
)
_KNOWN = frozenset(map(pollutant_key, f"{_CRITERIA}, {_GREENHOUSE}, {_TOXICS}".split(", ")))
_FRACTION = re.compile(
    r"\b(total|filterable|condensable|primary|pri|fil|con|exhaust|fugitive|mixed|compounds)\b"
)
_FILLER = re.compile(r"(?i)^annual | (annual )?(emissions?|mass)$")
_RATE_FILLER = re.compile(
    r"(?i)\b(max(imum)?\.?|peak|hourly|daily|short-term|(1|24)-h(ou)?r|emissions?|rates?)(?!\w)"
)
_NEVER_MASS = re.compile(
    r"^(category|scc|sic|naics|fips|zip|cas|fuel|count|quantity|qty|number|(grand )?totals?|sum"
    r"|type|mw[eh]?|kw|[xyz]\d?|lat|long?|area|weight|angle|size|age|cost|diam|vel|elev|hg?t)$"
    r"|\b(tier|year|hp|horsepower|hours|hrs|days|load|factors?|ef|throughput|control|efficiency)\b"
)
# Beside a pollutant's name, these may just say where its mass comes from.
_SELDOM_MASS = re.compile(
    r"\b(production|capacity|consumption|usage|heat input|rating|latitude|longitude|easting"
    r"|northing|utm\w*|elevation|height|diameter|temp(erature)?|velocity|flow|length|width|sigma"
    r"|date|code|id|acres|vmt|miles|trips|number|(?<= )no$)\b"
)
# What looks like a unit of mass in a heading, even if it is too garbled for `parse_unit`.
_TIME_WORDS = [*spellings("yr", "month", "day", "hr", "s", without=["second"]), "an", "m"]
_TIME = f"(?:{'|'.join(_TIME_WORDS)})"
_UNIT_LIKE = re.compile(
    r"(?<=[\s_,.-])(?:[kmunμ]?g|[km]?lbs?|[km]?t|[km]?tons?|[km]?tonnes?|pounds?|[a-z]*grams?)"
    rf"(?:[_./ ]?(?:p|per)?[_./ ]?{_TIME})?(?![a-z])|/ ?{_TIME}\b",
    re.IGNORECASE,
)


def is_known_pollutant(name: str) -> bool:
    """Return True for a criteria pollutant, a greenhouse gas or a common toxic.

    The name may be that of one fraction, such as "filterable PM10".
    """
    if plain(name).rstrip(".") in ("No", "no", "Co", "as"):
        return False
    key = pollutant_key(_FRACTION.sub("", name_key(name)))
    return key in _KNOWN or key.removesuffix("S") in _KNOWN


def mentions_pollutant(name: str) -> bool:
    """Return True if the name, or any word of it, is a known pollutant."""
    return any(map(is_known_pollutant, [name, *re.split(r"[\s_,()]+", name)]))


def is_non_mass_heading(name: str) -> bool:
    """Return True for a heading that is not a mass, such as a throughput, factor or position."""
    words = re.sub(r"[_.]+", " ", name_key(name)).strip()
    is_other_quantity = bool(_SELDOM_MASS.search(words)) and not mentions_pollutant(name)
    return is_other_quantity or bool(_NEVER_MASS.search(words))


def without_filler(name: str, is_rate: bool = False) -> str:
    """Return NOx for `Annual NOx emissions`, and also for `Max hourly NOx` if it heads a rate."""
    if is_rate:
        name = _RATE_FILLER.sub("", plain(name)).strip(" _,-")
    return _FILLER.sub("", plain(name))


def pollutant_and_unit_splits(heading: str) -> Iterator[tuple[str, str]]:
    """Yield each way to split a heading into a known pollutant and what may be its unit.

    This is for headings with no space between the two, such as `COlbs`, `VOC.tons` or `MTCO2e`.
    """
    text = plain(heading)
    if match := re.fullmatch(r"(?i)(mt)[ _]?(co2e?q?)", text):
        yield match[2], match[1]
    for cut in range(min(len(text), 30) - 2, 1, -1):
        name, rest = text[:cut].rstrip(" _.-"), text[cut:].lstrip(" _.-")
        if len(rest) > 1 and is_known_pollutant(name):
            yield name, rest.replace("_", "/").replace(".", "/")


def seems_to_hold_unit(heading: str) -> bool:
    """Return True if a heading seems to include a unit of mass, as `Hg_kgpyr2` and `NOx mt` do.

    A lone T or G may be any letter, so it counts only after a pollutant.
    """
    units = _UNIT_LIKE.findall(heading)
    return any(len(unit) > 1 for unit in units) or (bool(units) and mentions_pollutant(heading))


def check_pollutant_name(name: str) -> str:
    """Return the name, and refuse one that cannot be part of a file's name or that is a total."""
    key = pollutant_key(name)
    if not key or len(key) > 60 or key == "GROUPS" or is_device_name(key):
        raise bad_input(
            f"'{name}' cannot name a pollutant's files.",
            "Use a short name with Latin letters or digits, such as PM10.",
            code="unusable-pollutant-name",
        )
    if key in ("TOTAL", "TOTALS"):
        raise bad_input(
            f"'{name}' is no pollutant.",
            "Delete the row, or name the pollutant.",
            code="total-as-pollutant",
        )
    return name
