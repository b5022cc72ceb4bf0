"""Tells what a later release wrote from what is damaged."""

import re
from pathlib import Path
from typing import Any

from ... import __version__
from ...core import QhiuError, Settings
from ...core.words import listed


def saved_settings(summary: dict[str, Any], path: Path) -> Settings:
    """Return the settings in a result's summary."""
    values = summary.get("settings")
    if not isinstance(values, dict) or "n_components" not in values:
        raise damaged(path, "its settings are missing")
    if unknown := unknown_settings(values):
        raise too_new(path, summary, f"it uses settings that are unknown here: {listed(map(repr, unknown))}")
    try:
        return Settings.from_dict(values)
    except QhiuError as error:
        raise not_understood(path, summary, f"its settings are not valid ({error})") from error


def unknown_settings(values: dict[str, Any]) -> list[str]:
    return sorted(set(values) - set(Settings().to_dict()))


def damaged(path: Path, cause: str) -> QhiuError:
    return QhiuError(f"{path}: the result is damaged: {cause}. Restore it from a copy, or run again.")


def too_new(path: Path, summary: dict[str, Any], cause: str) -> QhiuError:
    later = f" ({version})" if (version := _later_version(summary)) else ""
    return QhiuError(
        f"{path}: the result is from a later release{later} than this napari-qhiu {__version__}: "
        f"{cause}. Update napari-qhiu. The result's report, maps and tables open without it."
    )


def not_understood(path: Path, summary: dict[str, Any], cause: str) -> QhiuError:
    """An entry that this release cannot take is no damage if a later one wrote it."""
    return too_new(path, summary, cause) if _later_version(summary) else damaged(path, cause)


def _later_version(summary: dict[str, Any]) -> str | None:
    versions = summary.get("versions")
    version = str(versions.get("napari-qhiu")) if isinstance(versions, dict) else ""
    theirs, ours = ([int(part) for part in re.findall(r"\d{1,9}", one)[:3]] for one in (version, __version__))
    return version if theirs > ours else None
