"""Units of length and of the spectral axis, as files spell them."""

import re
import unicodedata
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.cube import Cube, checked_axis
from .notes import noted

_MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "centi": "c", "": ""}
_SPECTRAL_UNITS = {
    "cm-1": r"1\s*/\s*cm|cm\s*\^?\s*[({]?\s*-\s*1|cm[._]?1|per.?cm|/cm",
    "nm": r"(?<![a-z])nm(?![a-z])|nanomet",
    "um": r"(?<![a-z])um(?![a-z])|micromet|micron",
    "eV": r"(?<![a-z])ev(?![a-z])",
    "meV": r"(?<![a-z])mev(?![a-z])",
    "band": r"^(pixels?|px|channels?|bands?|index|points?)$",
}
# Absolute wavenumbers of visible light start here; no Raman shift is as large.
_LARGEST_SHIFT = 9000
_EV_NM, _PER_CM_IN_MEV = 1239.841984, 8.065543937
# From the near infrared to the deep ultraviolet, in eV.
_PHOTONS = (0.5, 7)
LOWEST_LASER, HIGHEST_LASER = 100, 3000  # nm
AXIS_UNITS = ("cm-1", "nm", "um", "eV", "meV")
_SAY_UNIT = "If that is wrong, give its unit (--axis-unit)."
_NO_UNIT = f"the file gives no unit for its axis, which was taken to be Raman shift in cm-1. {_SAY_UNIT}"


def plain(text: object) -> str:
    """Lower-case text with one spelling of µ, superscripts and the minus sign."""
    folded = unicodedata.normalize("NFKC", str(text)).lower().strip()
    return folded.replace("μ", "u").replace("\ufffd", "u").replace("−", "-").replace("\\u00b5", "u")


def micrometres(unit: object) -> float | None:
    """How many µm one `unit` is, or None if it is no length."""
    text = re.sub(r"^microns?$", "um", plain(unit))
    spelled = re.fullmatch(r"(nano|micro|milli|centi|)met(?:er|re)s?", text)
    return _MICROMETRES.get(_PREFIXES[spelled[1]] + "m" if spelled else text)


def spectral_unit(text: object) -> str | None:
    """The unit that a label names or implies: one of `AXIS_UNITS`, or band. None if it says nothing."""
    label = plain(text)
    for unit, pattern in _SPECTRAL_UNITS.items():
        if re.search(pattern, label):
            return unit
    if re.search(r"wave.?num|shift|^#?wave$|^(wn|nu)$", label):
        return "cm-1"
    return "nm" if re.search(r"wave.?length|lambda", label) else None


def counts_bands(values: Array) -> bool:
    """Whether the values are 0, 1, 2... or 1, 2, 3..., in either direction."""
    ordered = np.sort(values)
    return bool(ordered.size > 1 and ordered[0] in (0, 1) and (np.diff(ordered) == 1).all())


def may_be_absolute(values: Array) -> bool:
    """Whether an axis looks like a spectrometer's window in nm or eV."""
    low, high = values.min(), values.max()
    return bool(0 < high < 1.4 * low and (high < 7 or 200 < low < 1400))


def with_axis(cube: Cube, values: ArrayLike | None, unit: str | None, laser: float | None = None) -> Cube:
    """Give a cube the axis that its file holds, in a unit of `spectral_unit`. `laser` is in nm."""
    if laser is not None and LOWEST_LASER <= laser <= HIGHEST_LASER:
        cube = noted(cube, laser=float(laser))
    if values is None:
        return cube
    axis = checked_axis(values, cube.shape[2], cube.name)
    cube = noted(cube, file_axis=axis, file_unit=unit, axis_falls=False)
    if unit == "band" or (unit != "cm-1" and counts_bands(axis)):
        return noted(
            cube, f"the file's axis only counts the bands, so it was not used as wavenumbers. {_SAY_UNIT}"
        )
    if axis.size > 1 and np.ptp(axis) == 0:
        return noted(cube, "every band has the same place on the file's axis, so the axis was not used.")
    if unit is None:
        return noted(replace(cube, wavenumbers=axis), _NO_UNIT, unit_known=False)
    if unit == "meV" or (unit == "cm-1" and axis.min() < _LARGEST_SHIFT):
        return replace(cube, wavenumbers=axis * (_PER_CM_IN_MEV if unit == "meV" else 1))
    is_light = unit != "eV" or _PHOTONS[0] < axis.min() <= axis.max() < _PHOTONS[1]
    if unit not in AXIS_UNITS or axis.min() <= 0 or not is_light:
        return noted(
            cube, f"the file's axis is neither wavenumbers nor wavelengths, and was not used. {_SAY_UNIT}"
        )
    if unit == "cm-1":
        cube = noted(
            cube, f"the axis is too large for Raman shift and was taken as absolute wavenumbers. {_SAY_UNIT}"
        )
    nanometres = {"cm-1": 1e7 / axis, "eV": _EV_NM / axis, "um": 1e3 * axis, "nm": axis}[unit]
    cube = noted(replace(cube, wavelengths=nanometres), axis_falls=unit in ("cm-1", "eV"))
    return cube.with_laser(cube.metadata["laser"]) if "laser" in cube.metadata else cube


def in_unit(cube: Cube, unit: str) -> Cube:
    """Take the numbers of a cube's axis to be in one of `AXIS_UNITS`, whatever its file said."""
    values, said = cube.metadata.get("file_axis"), cube.metadata.get("file_unit")
    if values is None:
        return noted(cube, f"there is no axis, so the unit {unit} was not used.")
    if cube.wavenumbers is not None:  # the bands have been sorted by them
        values = np.sort(values)[:: -1 if cube.metadata["axis_falls"] else 1]
    warnings = tuple(message for message in cube.warnings if not message.endswith(_SAY_UNIT))
    cube = noted(replace(cube, wavenumbers=None, wavelengths=None, warnings=warnings), unit_known=True)
    if said in AXIS_UNITS and said != unit:
        cube = noted(cube, f"the file gives its axis in {said}, but it was taken as {unit}. {_SAY_UNIT}")
    return noted(with_axis(cube, values, unit), file_unit=said)


def as_infrared(cube: Cube, quantity: str | None) -> Cube:
    """Name what an infrared file holds, such as absorbance. None leaves the cube as it is."""
    if quantity is None:
        return cube
    message = (
        f"the file says that this is infrared {quantity}, not Raman scattering. The background model is "
        "made for Raman spectra, so check what it removes."
    )
    return noted(cube, message, quantity=f"infrared {quantity}")


def as_wavelengths(cube: Cube) -> Cube:
    """Take back the assumption that an axis without a unit is in cm-1."""
    message = "the file's axis has no unit. It fits the given laser line, so it was taken as nm."
    return noted(in_unit(cube, "nm"), f"{message} {_SAY_UNIT}")
