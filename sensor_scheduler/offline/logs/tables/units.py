"""Finds the unit in a header, and converts it to the model's: metres, seconds and radians."""

from __future__ import annotations

import functools
import math
import re

_LENGTHS = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "um": 1e-6}
_LENGTHS |= {"ft": 0.3048, "in": 0.0254}
_ANGLES = {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180}
_SPEEDS = {"km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600}
_FACTORS: dict[str, dict[str, float]] = {
    "a length": _LENGTHS,
    "a speed": {f"{unit}/s": factor for unit, factor in _LENGTHS.items()} | _SPEEDS,
    "an acceleration": {f"{unit}/s2": factor for unit, factor in _LENGTHS.items()} | {"g": 9.80665},
    "an angle": _ANGLES,
    "a turn rate": {f"{unit}/s": factor for unit, factor in _ANGLES.items()}
    | {"rpm": math.pi / 30},
    "a latitude or longitude": {"deg": 1.0, "degn": 1.0, "dege": 1.0, "rad": 180 / math.pi}
    | {"dege7": 1e-7, "ddmm": 1.0},  # `MappedColumn` converts the minutes of ddmm.
}
_KINDS = {
    **dict.fromkeys(("x", "y", "z", "range", "altitude"), "a length"),
    **dict.fromkeys(("v", "vx", "vy", "vz"), "a speed"),
    **dict.fromkeys(("ax", "ay", "az"), "an acceleration"),
    **dict.fromkeys(("roll", "pitch", "yaw", "bearing"), "an angle"),
    **dict.fromkeys(("wx", "wy", "wz", "vyaw"), "a turn rate"),
    **dict.fromkeys(("latitude", "longitude"), "a latitude or longitude"),
}
_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"^in\s+", ""),
        (r"[\u00b5\u03bc]|micro", "u"),
        ("milli", "m"),
        ("centi", "c"),
        ("kilo", "k"),
        (r"met(er|re)s?", "m"),
        (r"[\u00b0\u00ba]|degrees?", "deg"),
        (r"radians?", "rad"),
        (r"feet|foot", "ft"),
        (r"inch(es)?", "in"),
        (r"sec(ond)?s?", "s"),
        (r"^(knots?|kts?)$", "kn"),
        (r"^(kph|kmph|km_?h)$", "km/h"),
        (r"^dps$", "deg/s"),
        (r"[ *.\u00b7]s(\^?-|\u207b)", "/s"),
        (r"([ _]per[ _]|[_p]|\s*/\s*)s", "/s"),
        (r"/s(\^?2|\u00b2|/s)$", "/s2"),
        (r"/s[1\u00b9]$", "/s"),
    )
]
_BRACKETED = re.compile(r"(.*\S)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)
_KNOWN = {unit for factors in _FACTORS.values() for unit in factors}


def _plain(unit: str) -> str:
    """A unit in the spelling of `_FACTORS`, such as m/s for `metres per second`."""
    unit = unit.strip().lower()
    for pattern, plain in _SPELLINGS:
        unit = pattern.sub(plain, unit)
    return unit


def bracketed(header: str) -> tuple[str, str] | None:
    """The name and the unit of a header such as `x [mm]` or `x (mm)`, or None without brackets."""
    match = _BRACKETED.fullmatch(header)
    return (match[1], (match[2] or match[3] or "").strip(" -")) if match else None


def without_unit(header: str) -> tuple[str, str]:
    """A header split into its name and its unit, which may be empty.

    Anything in brackets counts as a unit, but an ending such as `_mm` only if it is a known one.
    """
    if found := bracketed(header):
        return found
    for gap in list(re.finditer(r"(?<=\w)[\s_./,-]+|(?<=\w)(?=\u00b0)", header[:300]))[-4:]:
        if _plain(unit := header[gap.end() :]) in _KNOWN - {"in"}:
            return header[: gap.start()], unit
    return header, ""


def is_length(unit: str) -> bool:
    """Whether the text names a unit of length."""
    return _plain(unit) in _LENGTHS


def assumed(quantity: str) -> str:
    """The unit that the quantity is taken in where none is stated; empty if its kind is unknown."""
    return next(iter(_FACTORS[_KINDS[quantity]])) if quantity in _KINDS else ""


@functools.lru_cache(maxsize=256)
def factor(unit: str, quantity: str, *, as_is: bool) -> float:
    """The factor that converts a quantity from this unit to the model's. It is 1 without a unit.

    A quantity of no known kind cannot be converted. It may be in an SI unit, or with `as_is` in
    any.

    Raises:
        ValueError: with the end of a sentence about the column, if the unit does not fit.
    """
    kind, plain = _KINDS.get(quantity), _plain(unit)
    if not unit or (kind is None and as_is):
        return 1.0
    if kind is None:
        if any(factors.get(plain) == 1 for factors in list(_FACTORS.values())[:-1]):
            return 1.0
        raise ValueError(f"is in {unit}, and the model does not say what unit it expects there")
    if plain not in _FACTORS[kind]:
        raise ValueError(f"is in {unit}, but {kind} can be in {', '.join(_FACTORS[kind])}")
    return _FACTORS[kind][plain]
