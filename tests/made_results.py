"""A small made-up result with every field filled, and a way to compare two results."""

from dataclasses import fields, is_dataclass

import numpy as np

from napari_qhiu.core import Result, Settings
from napari_qhiu.core.annotations import Annotations, DrawnShape, Labelling, Measurement, NamedRegion, Photo
from napari_qhiu.core.result import BackgroundExample, Restart, Sample, SvdSummary, Trust


def ramp(*shape, start=0.0):
    """Values that differ everywhere, need all their digits, and are the same on every machine."""
    return start + np.arange(np.prod(shape)).reshape(shape) / 7


def made_result(names=("aorta", "points"), shapes=((2, 3), (1, 4))):
    maps = [ramp(*shape, 3, start=i).astype(np.float32) for i, shape in enumerate(shapes)]
    maps[0][0, -1] = np.nan
    samples = [
        Sample(name, (0.5, 2.0), (-3.0, 10.0), group="diseased", subject="Ann", noise=1 / 3) for name in names
    ]
    samples[-1] = Sample(names[-1], positions=ramp(int(np.prod(shapes[-1])), 2))
    means = ramp(len(names), 3)
    return Result(
        maps=maps,
        spectra=ramp(3, 5),
        wavenumbers=ramp(5, start=1000),
        names=["collagen", "β-carotene", "=wax, <hard>"],
        error=1 / 70,
        description="Made up for the tests.",
        samples=samples,
        settings=Settings(3, ranges=[(600, 1800)], shifts=(3, 1, 1), keep=[2], seed=7),
        known=[False, False, True],
        residual_maps=[ramp(*shape) for shape in shapes],
        residual_spectrum=ramp(5),
        restarts=(Restart(ramp(4)[::-1], True), Restart(ramp(2), False)),
        converged=False,
        svd=SvdSummary(ramp(5), ramp(5, start=-1), np.full(5, np.nan), np.array([0, 2]), 0.5, (3, 1, 1)),
        spike_maps=[np.arange(np.prod(shape), dtype=np.uint16).reshape(shape) for shape in shapes],
        background_basis=ramp(2, 5),
        examples=(BackgroundExample(0, 0, 0, ramp(5), ramp(5, start=1), ramp(5, start=2)),),
        trust=Trust(np.full(3, np.nan), ramp(3), means - 1, means + 1, 0.9),
        colors=["#ff0000", "#00ff00", "#0000ff"],
        warnings=["2 values were interpolated at 5 µm."],
        pooled=ramp(3, start=1),
        purified=ramp(3),
        tissue=[ramp(*shape) > 0.2 for shape in shapes],
        not_tissue=(2,),
        annotations=Annotations(
            (
                NamedRegion(
                    "plaque/1",
                    [ramp(*shapes[0]) > 0.3, *[None] * (len(shapes) - 1)],
                    "#123456",
                    (DrawnShape(0, "line", ramp(2, 2)),),
                ),
            ),
            Labelling(
                [(7 * ramp(*shape) % 3).astype(np.uint8) for shape in shapes],
                ["a", "b"],
                ["#000000", "#ffffff"],
            ),
            (Measurement("A / B", [one[..., 0] for one in maps], "cm⁻¹", "Made up."),),
            (Photo("stain", 0, np.arange(60, dtype=np.uint8).reshape(4, 5, 3), ramp(3, 3)),),
            {1: (0.0, 1 / 3)},
            {"shown": [0, 2]},
        ),
    )


def assert_same(found, expected, where="result"):
    if is_dataclass(expected):
        for field in fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name), f"{where}.{field.name}")
    elif isinstance(expected, list | tuple):
        assert type(found) is type(expected) and len(found) == len(expected), where
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{where}[{index}]")
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, err_msg=where, strict=True)
    else:
        assert found == expected, where


def rounding(terms):
    """The most by which rounding can move a float32 sum of so many terms, relative to their size."""
    return terms * float(np.finfo(np.float32).eps)


def contents(folder):
    """Every file under a folder, hidden ones too, with its bytes."""
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
