"""Units as headers, rows of units and notes spell them."""

import re

from ..format import ProfileUnit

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
_NO_POWER = r"[km]?va(rh?|h)?|k?v|a|amps?|m/s|°?[cf]|therms?|ccf|m3"
_BRACKETED = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# A last word of one letter, as in "zone W", is a unit only after one of these.
_QUANTITIES = frozenset({"in", "power", "output", "load", "demand", "pv", "ac", "dc", "p", "energy"})
# Weather files name these without a unit.
_IRRADIANCES = re.compile(r"(clearsky )?(ghi|dni|dhi|poa)|g[bdr]?\([hin]\)")


def _squeezed(text: str) -> str:
    return re.sub(r"[\s.^_*-]", "", text.casefold().replace("²", "2"))


def unit_spelled(text: str) -> ProfileUnit | None:
    """The unit that the whole of `text` is."""
    word = _squeezed(text.strip("()[] "))
    return next((unit for unit, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)), None)


def is_no_power(text: str) -> bool:
    """Whether it is the unit of something else."""
    return re.fullmatch(_NO_POWER, _squeezed(text.strip("()[] "))) is not None


def without_brackets(name: str) -> str:
    return _BRACKETED.sub("", name).strip() or name


def unit_text_in(name: str) -> str:
    """What may be the unit in a heading such as "AC (W)", "Use [energy in kWh]" or "load_kw"."""
    for found in _BRACKETED.finditer(name):
        inner = re.split(r"\bin ", found[1] or found[2] or "")[-1]
        if unit_spelled(inner) or is_no_power(inner):
            return inner
    if _IRRADIANCES.fullmatch(name.casefold()):
        return "W/m2"
    *before, last = re.split(
        r"[\s_,:-]+", re.sub(r"[\s_]per[\s_](?=k?wp?$)", "/", without_brackets(name).casefold())
    )
    # "PV 100 kW" gives a rating.
    is_rating = bool(before) and re.fullmatch(r"[\d.]+", before[-1]) is not None and " " in name
    is_clear = len(last) > 1 or (bool(before) and before[-1] in _QUANTITIES)
    return last if unit_spelled(last) and is_clear and not is_rating else ""
