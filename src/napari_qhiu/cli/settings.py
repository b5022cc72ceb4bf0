"""One option for each field of `Settings`, made from the field itself."""

from argparse import (
    SUPPRESS,
    Action,
    ArgumentError,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
)
from collections.abc import Collection
from dataclasses import Field, fields, replace
from pathlib import Path
from typing import Any

from .. import io
from ..core import Cube, QhiuError, Settings
from ..core.prepare.usable_range import propose_range
from . import terminal


def _indices(text: str) -> list[int]:
    parts = text.split(",")
    if not all(part.strip().isdecimal() for part in parts):
        raise ArgumentTypeError(f"{text!r} is not a list of whole numbers such as 4,7")
    return [int(part) for part in parts]


class _Range(Action):
    """Adds an interval, or takes `auto`, which must wait for the samples."""

    def __call__(self, _: ArgumentParser, namespace: Namespace, values: Any, option: Any = None) -> None:
        if values == ["auto", "auto"]:
            namespace.auto_range = True
            return
        try:
            low, high = map(float, values)
        except ValueError:
            raise ArgumentError(self, f"give two wavenumbers, or auto, not {' '.join(values)!r}") from None
        setattr(namespace, self.dest, [*getattr(namespace, self.dest, []), [low, high]])


_INDICES = {"type": _indices, "action": "extend", "metavar": "I[,I...]"}
# What cannot be told from a field's default.
_SPECIAL: dict[str, dict[str, Any]] = {
    "ranges": {"nargs": 2, "action": _Range, "metavar": ("LO", "HI")},
    "unmix_ranges": {"nargs": 2, "type": float, "action": "append", "metavar": ("LO", "HI")},
    "shifts": {"nargs": 3, "type": int, "metavar": ("S", "Y", "X")},
    "keep": _INDICES,
    "drop": _INDICES,
    "max_seconds": {"type": float, "metavar": "SECONDS"},
    "sigma": {"type": float, "metavar": "W"},
}
_FLAGS = {
    "n_components": ["-n", "--components", "--n-components"],
    "ranges": ["--range"],
    "unmix_ranges": ["--unmix-range"],
    "replicates": ["--replicates", "--restarts"],
}


def add_settings(parser: ArgumentParser, *, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group("settings", "An option that is given overrides --paper and --settings.")
    base = group.add_mutually_exclusive_group()
    base.add_argument("--paper", action="store_true", help="Use the published procedure and nothing else.")
    base.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="Start from a settings file, or a saved result's settings.",
    )
    for field in fields(Settings):
        if field.name not in without:
            flags = _FLAGS.get(field.name, [f"--{field.name.replace('_', '-')}"])
            group.add_argument(
                *flags, dest=f"set_{field.name}", default=SUPPRESS, help=_help(field), **_kind(field)
            )


def read_settings(arguments: Namespace, **fixed: Any) -> Settings:
    """Return the settings that the options describe. `fixed` are those left out of `add_settings`."""
    given = {k.removeprefix("set_"): v for k, v in vars(arguments).items() if k.startswith("set_")} | fixed
    if arguments.settings is not None:
        return replace(io.load_settings(arguments.settings), **given)
    if "n_components" not in given:
        raise QhiuError("Say how many components to find, such as -n 4. `qhiu sweep` suggests a number.")
    return Settings.paper(**given) if arguments.paper else Settings(**given)


def with_range(settings: Settings, cubes: list[Cube], arguments: Namespace) -> Settings:
    """Under `--range auto`, narrow the ranges to those that the samples suggest."""
    if "auto_range" not in arguments:
        return settings
    ranges = propose_range(cubes).within(settings.ranges if "set_ranges" in arguments else ())
    terminal.say(f"Analysing {' and '.join(f'{low:g} to {high:g}' for low, high in ranges)} cm-1.")
    return replace(settings, ranges=ranges)


def _kind(field: Field[Any]) -> dict[str, Any]:
    if field.name in _SPECIAL:
        return _SPECIAL[field.name]
    if isinstance(field.default, bool):
        return {"action": BooleanOptionalAction}
    return (
        {"type": int, "metavar": "N"} if isinstance(field.default, int) else {"type": float, "metavar": "X"}
    )


def _help(field: Field[Any]) -> str:
    text = str(field.metadata["help"]).replace("%", "%%")
    if field.name == "ranges":
        text += (
            " `--range auto` leaves out the laser's tail, its filter's edge and dead ends of the detector."
        )
    if field.name.endswith("ranges"):
        return text.replace("None means all.", "May be repeated. Default: all.")
    if field.default in (None, ()) or field.name == "n_components":
        return text
    published = getattr(Settings.paper(), field.name)
    if published == field.default:
        return f"{text} Default: {_shown(field.default)}."
    return f"{text} Default: {_shown(field.default)}; with --paper, {_shown(published)}."


def _shown(value: Any) -> str:
    return ("on" if value else "off") if isinstance(value, bool) else f"{value:g}"
