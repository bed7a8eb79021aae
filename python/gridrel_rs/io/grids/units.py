"""Units as headers, rows of units and notes spell them."""

import re

from ...format import ProfileUnit

_SPELLINGS: dict[ProfileUnit, str] = {
    "W": r"w|watts?|wac|wdc|wh/h",
    "kW": r"kw|kilowatts?|kwe|kwac|kwdc|kwh/h",
    "MW": r"mw|megawatts?|mwe|mwh/h",
    "J": r"j|joules?",
    "Wh": r"wh|watthours?",
    "kWh": r"kwh|kilowatthours?",
    "MWh": r"mwh|megawatthours?",
    "per_unit": r"pu|perunit|(k|m)?w/\1?wp?|kw/kwp?|kw/m2",
    "percent": r"%|percent",
    "W/m2": r"wh?/m2|wm2|w/kwp?",
}
_UNCONVERTED = r"[km]?va(rh?|h)?|k?v|a|amps?|m/s|°?[cf]|therms?|ccf|m3|gwh?|[kmg]j|(k|mm)?btu(/h)?"
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# Words, also in "LoadMW", and numbers.
_WORDS = re.compile(
    r"(?i:(?:kilo|mega)?watts?(?:[- ]?hours?)?)|[kKM]?W[hH]?[pP]?(?![a-z])|[A-Z]?[a-z]+|[A-Z]+|[\d.]*\d"
)
# A word of one letter, as in "zone W", is a unit only after one of these.
_QUANTITIES = frozenset({"in", "power", "output", "load", "demand", "pv", "ac", "dc", "p"})
# Weather files name these without a unit.
_IRRADIANCES = re.compile(r"(clearsky )?(ghi|dni|dhi|poa)|g[bdr]?\([hin]\)")
_PER_SIZE = re.compile(r"\b(k?wh?(/| per )(k?wp|m\^?[2²]))(?!\w)")


def _squeezed(text: str) -> str:
    return re.sub(r"[\s.^_*-]", "", text.strip("()[] ").casefold().replace("²", "2").replace(" per ", "/"))


def unit_spelled(text: str) -> ProfileUnit | None:
    """The unit that the whole of `text` is."""
    word = _squeezed(text)
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)), None)


def _is_unit(text: str) -> bool:
    return bool(unit_spelled(text) or re.fullmatch(_UNCONVERTED, _squeezed(text)))


def without_brackets(name: str) -> str:
    return _BRACKETED.sub("", name).strip() or name


def unit_text_of_cell(text: str) -> str:
    """Of a cell that is there to give a unit, such as "W" or "kWh/15min"."""
    return text if _is_unit(text) else unit_text_in(text)


def unit_text_in(name: str) -> str:
    """What may be the unit in a heading such as "AC (W)", "kWh delivered" or "load_kw".

    It is no unit's spelling if that is in doubt, as with the rating in "PV 100 kW".
    """
    for found in _BRACKETED.finditer(name):
        if _is_unit(inner := re.split(r"\bin ", found[1] or found[2] or "")[-1].partition(",")[0]):
            return inner
    if _IRRADIANCES.fullmatch(name.casefold()):
        return "W/m2"
    if (per_size := _PER_SIZE.search(name.casefold().replace("_", " "))) and unit_spelled(per_size[1]):
        return per_size[1]
    words = _WORDS.findall(name[:200])
    for before, word in zip(["", *words], words, strict=False):
        if _is_unit(word) and (len(word) > 1 or (word in "Ww" and before.casefold() in _QUANTITIES)):
            is_rating = before[-1:].isdigit() and unit_spelled(word) in ("kW", "MW")
            return f"{before} {word}" if is_rating else word
    return ""
