"""Every parameter of the method, with its default, its limits and its help text."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from itertools import takewhile
from numbers import Integral, Real
from typing import Any

from .errors import QhiuError

MAX_COMPONENTS = 40

# Each step takes its own settings, and leaves those of the steps before as they were done.
SELECTION = ("threshold", "keep_clear", "keep", "drop")
BACKGROUND = ("sigma", "mask_noisy")
UNMIXING = (
    "n_components", "unmix_ranges", "fit_background", "replicates", "seed",
    "max_iterations", "max_seconds", "tolerance", "resamples", "pool",
)  # fmt: skip

Intervals = tuple[tuple[float, float], ...]


def _setting(default: Any, label: str, help_text: str, limits: tuple[float, float] | None = None) -> Any:
    return field(default=default, metadata={"label": label, "help": help_text, "limits": limits})


@dataclass(frozen=True)
class Settings:
    """The parameters of a run. The defaults are our most accurate; `Settings.paper` is as published.

    Each field's `metadata` holds the `label`, `help` and `limits` that the widgets and the
    command line show.

    Examples
    --------
    >>> Settings.paper(n_components=4, ranges=[(600, 1800)]).shifts
    (1, 1, 1)
    """

    n_components: int = _setting(
        4, "Components", "How many chemical components to find, known spectra included.", (1, MAX_COMPONENTS)
    )
    ranges: tuple[tuple[float, float], ...] = _setting(
        (), "Ranges", "Wavenumber intervals to analyse, in cm-1. None means all."
    )
    unmix_ranges: tuple[tuple[float, float], ...] = _setting(
        (), "Unmixing ranges", "Narrower intervals, in cm-1, for the unmixing alone. None means all."
    )
    despike: bool = _setting(
        True, "Repair cosmic rays", "Find and repair cosmic-ray spikes before denoising."
    )
    threshold: float = _setting(
        0.5,
        "Noise threshold",
        "A pattern is kept as signal if the mean of its spectral and spatial autocorrelation exceeds this.",
        (0, 1),
    )
    shifts: tuple[int, int, int] | None = _setting(
        None,
        "Shifts",
        "How far noise is correlated, in bands and in pixels along y and x. If not given, the data decide.",
        (1, 1000),
    )
    keep_clear: bool = _setting(
        True,
        "Keep clear spectra",
        "Also keep a pattern whose spectrum alone is clearly signal, such as that of isolated specks.",
    )
    keep: tuple[int, ...] = _setting(
        (), "Keep", "Patterns, counted from 0, to keep whatever the threshold says."
    )
    drop: tuple[int, ...] = _setting(
        (), "Drop", "Patterns, counted from 0, to drop whatever the threshold says."
    )
    sigma: float = _setting(
        300.0,
        "Background width",
        "The narrowest feature that counts as background, as a Gaussian's sigma in cm-1.",
        (1, 1e6),
    )
    mask_noisy: bool = _setting(
        False, "Mask noisy pixels", "Leave out pixels that hold only noise once their background is removed."
    )
    fit_background: bool = _setting(
        True,
        "Fit background with spectra",
        "Fit the spectra together with a smooth background, which frees concentrations of BGF's bias.",
    )
    replicates: int = _setting(
        8, "Restarts", "How many times the unmixing starts afresh. The best fit is kept.", (1, 1000)
    )
    seed: int = _setting(0, "Seed", "The same seed gives the same result.", (0, 2**31 - 1))
    max_iterations: int = _setting(
        20000, "Iteration limit", "The most iterations of one restart.", (1, 10**7)
    )
    max_seconds: float | None = _setting(
        None, "Time limit", "Stop iterating after this many seconds. No limit if not given.", (0, 1e7)
    )
    tolerance: float = _setting(
        1e-7,
        "Tolerance",
        "Converged when an iteration lowers the error by less than this fraction.",
        (0, 0.1),
    )
    resamples: int = _setting(
        8,
        "Resamples",
        "How often blocks of pixels are resampled to judge how far to trust the result. 0 skips it.",
        (0, 1000),
    )
    align: bool = _setting(
        True,
        "Align wavenumbers",
        "Correct a drift of calibration between the samples, and bring known spectra into line with them.",
    )
    pool: bool = _setting(
        True,
        "Pool dim pixels",
        "Where the data are dim, let pixels borrow from their neighbours. Edges and bright specks stay "
        "sharp.",
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, checked_setting(setting.name, getattr(self, setting.name)))
        if both := set(self.keep) & set(self.drop):
            raise QhiuError(f"Pattern {min(both)} is in both keep and drop. Take it out of one.")

    @classmethod
    def paper(cls, n_components: int = 4, **changes: Any) -> "Settings":
        """The published procedure and nothing else.

        Parameters
        ----------
        n_components : int
        **changes
            Any other settings. The shifts are (1, 1, 1) unless given.

        Returns
        -------
        Settings

        Raises
        ------
        QhiuError
            If a value is outside its limits.
        """
        published: dict[str, Any] = {
            "despike": False,
            "keep_clear": False,
            "mask_noisy": True,
            "fit_background": False,
            "replicates": 24,
            "resamples": 0,
            "align": False,
            "pool": False,
        }
        shifts = changes.pop("shifts", None)
        return cls(n_components, shifts=(1, 1, 1) if shifts is None else shifts, **{**published, **changes})

    def to_dict(self) -> dict[str, Any]:
        """Return every setting as a value that JSON can hold.

        Returns
        -------
        dict
        """
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Settings":
        """The inverse of `to_dict`.

        Parameters
        ----------
        values : mapping
            Settings that are left out take their defaults. But what an earlier release saved in full
            lacks only the steps added since, and those are off.

        Returns
        -------
        Settings

        Raises
        ------
        QhiuError
            If a name is unknown, or a value is outside its limits.
        """
        if unknown := sorted(set(values) - set(_FIELDS)):
            raise QhiuError(f"There is no setting {unknown[0]!r}. The settings are: {', '.join(_FIELDS)}.")
        if values.keys() >= _FIRST_RELEASE:
            return cls(**{**cls.paper().to_dict(), **values})
        return cls(**values)


_FIELDS = {setting.name: setting for setting in fields(Settings)}
_FIRST_RELEASE = set(takewhile(lambda name: name != "align", _FIELDS))


def checked_setting(name: str, value: Any) -> Any:
    """Return a setting's value in its plain Python form, or say what is wrong with it."""
    default, limits = _FIELDS[name].default, _FIELDS[name].metadata["limits"]
    if value is None and default in (None, ()):
        return default
    if name.endswith("ranges"):
        return _intervals(name, value)
    if name == "shifts":
        shifts = tuple(_number(name, shift, limits, whole=True) for shift in _items(name, value))
        if len(shifts) != 3:
            raise QhiuError(f"shifts must be three numbers (spectral, y, x), not {value!r}.")
        return shifts
    if name in ("keep", "drop"):
        return tuple(sorted({_number(name, index, (0, 10**6), whole=True) for index in _items(name, value)}))
    if isinstance(default, bool):
        if value not in (True, False):
            raise QhiuError(f"{name} must be true or false, not {value!r}.")
        return bool(value)
    return _number(name, value, limits, whole=isinstance(default, int))


def _number(name: str, value: Any, limits: tuple[float, float], *, whole: bool) -> Any:
    low, high = limits
    plain: Any = value
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral if whole else Real)
        or not low <= plain <= high
    ):
        kind = "a whole number" if whole else "a number"
        raise QhiuError(f"{name} must be {kind} from {low:.10g} to {high:.10g}, not {value!r}.")
    return int(plain) if whole else float(plain)


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise QhiuError(f"{name} must be a list, not {value!r}.")
    return list(value)


def _intervals(name: str, value: Any) -> Intervals:
    items = _items(name, value)
    if len(items) == 2 and all(isinstance(item, Real) for item in items):
        items = [items]
    intervals = []
    for item in items:
        ends = _items(name, item)
        if len(ends) != 2 or not all(isinstance(end, Real) and math.isfinite(end) for end in ends):
            raise QhiuError(f"Each of {name} must be two wavenumbers (low, high), not {item!r}.")
        if ends[0] == ends[1]:
            raise QhiuError(f"The interval {item!r} in {name} is empty. Give two different wavenumbers.")
        intervals.append((float(min(ends)), float(max(ends))))
    return tuple(sorted(intervals))
