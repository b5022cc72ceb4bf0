"""Reopening a saved result, once it is known to be whole."""

import csv
import json
import os
import re
from collections.abc import Callable
from io import BytesIO
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from ...core import QhiuError, Result
from ...core.arrays import Array
from ...core.result import BackgroundExample, Restart, Sample, SvdSummary, Trust
from ..atomic import recover
from .annotations import read_annotations
from .layout import DIAGNOSTICS, FORMAT_VERSION, SPECTRA, SUMMARY, is_result, result_folder, sha256
from .releases import damaged, not_understood, saved_settings, too_new

T = TypeVar("T")


def load_result(path: str | os.PathLike[str]) -> Result:
    """Reopen a saved result.

    Parameters
    ----------
    path : str or Path
        Its folder, or its summary.json.

    Returns
    -------
    Result
        With everything but `fitted`.

    Raises
    ------
    QhiuError
        If the path is no result, or one that is damaged or needs a later release.
    """
    folder = result_folder(path)
    summary: dict[str, Any] = {}
    try:
        if not folder.exists():
            recover(folder)
        if not is_result(folder):
            cause = f"has no {SUMMARY} from Q-HIU" if folder.exists() else "does not exist"
            raise QhiuError(f"{folder} is not a saved result: it {cause}. Give the folder that a run wrote.")
        summary = _summary(folder)
        return _Folder(folder, summary).result()
    except QhiuError:
        raise
    except FileNotFoundError as error:
        raise damaged(folder, f"{os.path.relpath(error.filename, folder)} is missing") from error
    except OSError as error:
        raise QhiuError(f"{folder} cannot be read: {error}. Check that you may open it.") from error
    except KeyError as error:
        raise not_understood(folder, summary, f"{SUMMARY} lacks the entry {error}") from error
    except (ValueError, TypeError, IndexError, AttributeError, BadZipFile) as error:
        raise not_understood(folder, summary, f"{SUMMARY} does not describe its files ({error})") from error


def _summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (ValueError, RecursionError) as error:
        raise damaged(folder, f"{SUMMARY} is cut short or is not JSON ({error})") from error
    if (found := _typed(summary["format_version"], int)) > FORMAT_VERSION:
        raise too_new(folder, summary, f"it has format version {found}, which is newer than {FORMAT_VERSION}")
    return dict(summary)


class _Folder:
    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self.folder, self.summary = folder, summary
        with np.load(BytesIO(self._intact(DIAGNOSTICS).read_bytes()), allow_pickle=False) as archive:
            self.arrays = dict(archive)

    def result(self) -> Result:
        summary, inputs = self.summary, self.summary["inputs"]
        names = [_typed(component["name"], str) for component in summary["components"]]
        colors = [component["color"] for component in summary["components"]]
        wavenumbers, spectra = self._spectra()
        if len(spectra) != len(names) or not inputs:
            raise damaged(self.folder, f"{SUMMARY} does not list the components and samples that were saved")
        return Result(
            maps=[np.moveaxis(self._image(entry, "maps", len(names)), 0, -1).copy() for entry in inputs],
            spectra=spectra,
            wavenumbers=wavenumbers,
            names=names,
            error=float(summary["relative_error"]),
            description=_typed(summary["description"], str),
            samples=[self._sample(index, entry) for index, entry in enumerate(inputs)],
            settings=saved_settings(summary, self.folder),
            known=[_typed(component["known"], bool) for component in summary["components"]],
            residual_maps=[self._image(entry, "residuals", 1)[0] for entry in inputs],
            residual_spectrum=self.arrays["residual_spectrum"],
            restarts=self._records(Restart, "restart"),
            converged=_typed(summary["converged"], bool),
            svd=summary["svd"] and self._record(SvdSummary, "svd", summary["svd"]),
            spike_maps=[self._image(e, "spikes", 1)[0] for e in inputs] if "spikes" in inputs[0] else None,
            background_basis=self.arrays.get("background_basis"),
            examples=self._records(BackgroundExample, "example"),
            trust=summary["trust"] and self._record(Trust, "trust", summary["trust"]),
            colors=list(map(_color, colors)) if any(colors) else None,
            warnings=[_typed(warning, str) for warning in _typed(summary["warnings"], list)],
            tissue=[self._image(e, "tissue", 1)[0] > 0 for e in inputs] if "tissue" in inputs[0] else None,
            not_tissue=tuple(
                range(len(names))[_typed(index, int)] for index in summary.get("not_tissue", ())
            ),
            annotations=read_annotations(summary.get("annotations"), self._intact),
            pooled=_each(summary.get("pooled"), len(names)),
            purified=_each(summary.get("purified"), len(names)),
            versions={name: _typed(text, str) for name, text in summary.get("versions", {}).items()},
        )

    def _intact(self, name: str) -> Path:
        if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
            raise damaged(self.folder, f"{SUMMARY} names {name}, which is outside the folder")
        path = self.folder / name
        if sha256(path) != self.summary["files"][name]:
            raise damaged(self.folder, f"{name} was changed or cut short after it was saved")
        return path

    def _spectra(self) -> tuple[Array, Array]:
        with self._intact(SPECTRA).open(encoding="utf-8-sig", newline="") as file:
            table = np.array(list(csv.reader(file))[1:], dtype=float)
        return table[:, 0].copy(), table[:, 1:].T.copy()

    def _image(self, entry: dict[str, Any], kind: str, channels: int) -> Array:
        import tifffile

        with tifffile.TiffFile(self._intact(entry[kind])) as tiff:
            image = np.stack([page.asarray() for page in tiff.pages])
        if image.shape != (channels, *entry["shape"]):
            raise damaged(self.folder, f"{SUMMARY} gives {entry[kind]} another shape than it has")
        return image

    def _sample(self, index: int, entry: dict[str, Any]) -> Sample:
        return Sample(
            name=_typed(entry["name"], str),
            pixel_size=None if entry["pixel_size"] is None else _pair(entry["pixel_size"]),
            origin=_pair(entry["origin"]),
            positions=self.arrays.get(f"input_{index}.positions"),
            source=None if entry["source"] is None else Path(entry["source"]),
            checksum=entry["sha256"],
            shift=float(entry.get("shift", 0)),
            stretch=float(entry.get("stretch", 1)),
            subject=None if entry.get("subject") is None else _typed(entry["subject"], str),
            noise=None if entry.get("noise") is None else float(entry["noise"]),
            scan=None if entry.get("scan") is None else _typed(entry["scan"], str),
            volume=(_typed(volume[0], str), float(volume[1])) if (volume := entry.get("volume")) else None,
            given=_typed(entry.get("given", {}), dict),
            group=None if entry["group"] is None else _typed(entry["group"], str),
        )

    def _record(self, kind: Callable[..., T], prefix: str, values: dict[str, Any]) -> T:
        start = f"{prefix}."
        arrays = {
            key.removeprefix(start): array for key, array in self.arrays.items() if key.startswith(start)
        }
        return kind(**arrays, **{k: tuple(v) if isinstance(v, list) else v for k, v in values.items()})

    def _records(self, kind: Callable[..., T], name: str) -> tuple[T, ...]:
        return tuple(self._record(kind, f"{name}_{i}", v) for i, v in enumerate(self.summary[f"{name}s"]))


def _typed(value: Any, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"{value!r} stands where a {kind.__name__} belongs")
    return value


def _pair(value: Any) -> tuple[float, float]:
    y, x = value
    return float(y), float(x)


def _each(values: Any, count: int) -> Array | None:
    return None if values is None else np.array(values, float).reshape(count)


def _color(value: Any) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", value):
        raise ValueError(f"{value!r} is no colour")
    return str(value)
