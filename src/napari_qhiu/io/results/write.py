"""Turning a result into the files of its folder."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ...core import Cube, QhiuError, Result, amount_ranges
from ...core.arrays import Array
from ...core.progress import Reporter
from ..ome_writer import write_channels
from ..sheet_rows import saved_rows, table_bytes
from ..tables import csv_bytes
from .annotations import write_annotations
from .layout import DIAGNOSTICS, FORMAT, FORMAT_VERSION, SAMPLES, SPECTRA, SUMMARY, file_stems, sha256


def write_result(
    result: Result, folder: Path, extras: Mapping[str, str | bytes], reporter: Reporter
) -> dict[str, Any]:
    """Fill an empty folder with all but the summary, which is returned."""
    arrays: dict[str, Any] = {}
    samples = []
    for index, stem in enumerate(file_stems(sample.name for sample in result.samples)):
        reporter.tell(index / len(result.samples))
        samples.append(_write_sample(result, index, folder, stem, arrays))
    summary = _summary(result, samples, arrays)
    summary["annotations"] = write_annotations(result, folder)
    np.savez(folder / DIAGNOSTICS, allow_pickle=False, **arrays)
    table = np.column_stack([result.wavenumbers, result.spectra.T])
    (folder / SPECTRA).write_bytes(csv_bytes(["wavenumber", *result.names], table.tolist()))
    trust, (least, most) = result.trust, amount_ranges(result)
    _write_means(
        result, folder / "means.csv", {"low": trust.mean_low, "high": trust.mean_high} if trust else {}
    )
    _write_means(result, folder / "ranges.csv", {"least": least, "most": most})
    for name, content in extras.items():
        _write_extra(folder, name, content)
    if not (folder / SAMPLES).exists():  # an extra may have that name
        (folder / SAMPLES).write_bytes(table_bytes(saved_rows(result)))
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    summary["files"] = {path.relative_to(folder).as_posix(): sha256(path) for path in files}
    reporter.tell(1)
    return dict(_plain(summary))


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    """The summary comes last, so that an unfinished folder never loads."""
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY).write_bytes(f"{text}\n".encode(errors="backslashreplace"))


def _summary(result: Result, samples: list[dict[str, Any]], arrays: dict[str, Any]) -> dict[str, Any]:
    arrays["residual_spectrum"] = result.residual_spectrum
    if result.background_basis is not None:
        arrays["background_basis"] = result.background_basis
    colors = [None] * len(result.names) if result.colors is None else result.colors
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "relative_error": result.error,
        "description": result.description,
        "converged": result.converged,
        "warnings": result.warnings,
        "components": [
            {"name": name, "known": known, "color": color}
            for name, known, color in zip(result.names, result.known, colors, strict=True)
        ],
        "not_tissue": result.not_tissue,
        "pooled": result.pooled,
        "purified": result.purified,
        "inputs": samples,
        "settings": result.settings.to_dict(),
        "seed": result.settings.seed,
        "svd_kept": None if result.svd is None else result.svd.kept,
        "svd": _split(result.svd, "svd", arrays),
        "trust": _split(result.trust, "trust", arrays),
        "restarts": [_split(part, f"restart_{i}", arrays) for i, part in enumerate(result.restarts)],
        "examples": [_split(part, f"example_{i}", arrays) for i, part in enumerate(result.examples)],
        "versions": result.versions,
    }


def _split(record: Any, prefix: str, arrays: dict[str, Any]) -> dict[str, Any] | None:
    """Put a dataclass's arrays in `arrays`, and return its other fields."""
    if record is None:
        return None
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    arrays |= {f"{prefix}.{name}": value for name, value in values.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in values.items() if not isinstance(value, np.ndarray)}


def _write_sample(
    result: Result, index: int, folder: Path, stem: str, arrays: dict[str, Any]
) -> dict[str, Any]:
    sample, maps = result.samples[index], result.maps[index]
    images: dict[str, tuple[Array, list[str]]] = {
        "maps": (maps, result.names),
        "residuals": (result.residual_maps[index][..., None], ["residual"]),
    }
    if result.spike_maps is not None:
        images["spikes"] = (result.spike_maps[index][..., None], ["repaired values"])
    if result.tissue is not None:
        images["tissue"] = (result.tissue[index][..., None].astype(np.uint8), ["tissue"])
    entry: dict[str, Any] = {
        "name": sample.name,
        "group": sample.group,
        "subject": sample.subject,
        "noise": sample.noise,
        "given": sample.given,
        "scan": sample.scan,
        "volume": sample.volume,
        "source": None if sample.source is None else Path(sample.source).as_posix(),
        "sha256": sample.checksum,
        "shape": maps.shape[:2],
        "pixel_size": sample.pixel_size,
        "origin": sample.origin,
        "shift": sample.shift,
        "stretch": sample.stretch,
    }
    for kind, (data, names) in images.items():
        (folder / kind).mkdir(exist_ok=True)
        entry[kind] = f"{kind}/{stem}.ome.tif"
        write_channels(
            folder / entry[kind],
            Cube(data, None, sample.name, sample.pixel_size, origin=sample.origin),
            names,
        )
    if sample.positions is not None:
        arrays[f"input_{index}.positions"] = sample.positions
        (folder / "points").mkdir(exist_ok=True)
        table = np.column_stack([sample.positions, maps.reshape(-1, maps.shape[2])])
        (folder / "points" / f"{stem}.csv").write_bytes(csv_bytes(["y", "x", *result.names], table.tolist()))
    return entry


def _write_means(result: Result, path: Path, ends: Mapping[str, Array]) -> None:
    header, columns = ["sample", "group", "component", "mean", *ends], [result.means, *ends.values()]
    rows = [
        [sample.name, sample.group or "", name, *(float(column[i, j]) for column in columns)]
        for i, sample in enumerate(result.samples)
        for j, name in enumerate(result.names)
    ]
    path.write_bytes(csv_bytes(header, rows))


def _write_extra(folder: Path, name: str, content: str | bytes) -> None:
    as_windows = PureWindowsPath(name)  # knows both separators, and drives
    path = folder.joinpath(*as_windows.parts)
    if as_windows.anchor or ".." in as_windows.parts or name.casefold() == SUMMARY or path.exists():
        raise QhiuError(f"{name!r} cannot be added to a result: give a name inside it that is not taken.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


def _plain(value: Any) -> Any:
    """Return a value in the types of strict JSON, which has null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
