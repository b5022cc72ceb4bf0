"""Finding the spectra and their axis among the named arrays of a .npz, MATLAB, HDF5 or Zarr file."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.cube import Cube
from ...core.words import listed
from . import limits
from .arrays import calibrated, split_planes, with_coordinates
from .attributes import Variable, with_units
from .band_axis import choose_bands, image_axes
from .geometry import as_row, in_pixels, placed
from .notes import noted
from .source import NotSpectra, Source
from .stored import CubeView
from .text.columns import housekeeping, is_axis, role, scale
from .units import micrometres, spectral_unit, with_axis

_AXIS_NAME = re.compile(r"(spectral|x|raman)?.?axis|freq(uency|uencies)?|w|wl|k|rs|bands|channels|c")
_PLACES = re.compile(r"(xyz?|yx)(_?(pos|coord)[a-z]*)?|(pos|positions?|coords?|coordinates)(_values)?")
_ROWS = ("nrow", "nrows", "n_rows", "rows", "ny", "n_y", "height", "sizey", "size_y", "ysize", "ypixels")
_COLUMNS = ("ncol", "ncols", "n_cols", "cols", "columns", "nx", "n_x", "width", "sizex", "size_x", "xsize",
            "xpixels")  # fmt: skip
_MOST_SEARCHED = 200
_PIXEL_SIZE = ("pixel_size", "pixel_size_um", "pixelsize")
_LASER_NAMES = ("laser", "laser_nm", "laser_wavelength", "excitation", "excitation_wavelength")


def cubes_in(source: Source, variables: Mapping[str, Variable], *, by_column: bool = False) -> list[Cube]:
    """Keys are paths, with / between groups. `by_column` says that the writer unfolds maps as MATLAB does."""
    variables = with_units(variables)
    numeric = {k: v for k, v in variables.items() if v.data.dtype.kind in "iuf" and math.prod(v.data.shape)}
    limits.check_cube_count(sum(bool(each.lengths) for each in numeric.values()), source)
    finder = _Finder(source, numeric, by_column)
    candidates = [key for key in numeric if len(numeric[key].lengths) > _names_axis(key)]
    candidates = [key for key in candidates if not _holds_places(key, numeric[key])]
    unused = housekeeping({key: _leaf(key) for key in candidates if len(numeric[key].lengths) > 1})
    candidates = [key for key in candidates if key not in unused]
    axes = {key: finder.axis(key) for key in candidates}
    maps = [key for key in candidates if len(numeric[key].data.shape) > 2]
    tables = [key for key in candidates if len(numeric[key].lengths) == 2 and key not in maps]
    single = [key for key in candidates if len(numeric[key].lengths) == 1 and key not in axes.values()]
    chosen = (
        [key for key in maps + tables if axes[key] and (key in maps or finder.stands_alone(axes[key], maps))]
        or maps
        or [key for key in single if axes[key]]
        or sorted(tables, key=lambda key: math.prod(numeric[key].data.shape))[-1:]
        or (single if len(single) == 1 else [])
    )
    if not chosen:
        names = listed(variables) or "nothing"
        raise NotSpectra(
            f"{source}: it holds no array of spectra ({names}). Save a (y, x, band) array in it."
        )
    cubes = [
        cube
        for key in chosen
        for cube in finder.cubes(
            key, axes[key], source.name(key.replace("/", " ") if len(chosen) > 1 else "")
        )
    ]
    if skipped := [key for key in maps if key not in chosen]:
        cubes[0] = noted(
            cubes[0], f"these arrays match no axis in the file, and were left out: {', '.join(skipped)}."
        )
    if skipped := [key for key in tables if key not in chosen] + unused:
        cubes[0] = noted(cubes[0], f"these arrays were not taken as spectra: {listed(skipped)}.")
    return cubes


def _holds_places(key: str, variable: Variable) -> bool:
    return len(variable.lengths) == 2 and min(variable.lengths) <= 3 and bool(_PLACES.fullmatch(_leaf(key)))


def _leaf(key: str) -> str:
    """The last name in a path. The members of a MATLAB cell array are numbered."""
    return re.sub(r"(/\d+)+$", "", key).rpartition("/")[2].lower()


def _number(key: str) -> str:
    return key[len(key.rstrip("0123456789")) :]


def _names_axis(key: str) -> bool:
    names = (_leaf(key), _leaf(key).rstrip("0123456789_"))
    return any(role(name) == "axis" or _AXIS_NAME.fullmatch(name) for name in names)


class _Finder:
    def __init__(self, source: Source, variables: dict[str, Variable], by_column: bool) -> None:
        self.source, self.variables, self.by_column = source, variables, by_column
        self.small: dict[str, list[str]] = defaultdict(list)
        owners = set()
        for key, each in variables.items():
            group = key.rpartition("/")[0]
            if len(each.lengths) <= 1 or _holds_places(key, each):
                self.small[group].append(key)
            else:
                owners |= {group, key}
        self.unowned = [key for group, keys in self.small.items() if group not in owners for key in keys]

    def _near(self, key: str) -> list[str]:
        """Vectors and scalars: the array's own, those of the groups above it, then those of no other map."""
        parts = key.split("/")
        scopes = [self.small["/".join(parts[:depth])] for depth in range(len(parts), -1, -1)]
        if len(self.unowned) <= _MOST_SEARCHED:
            scopes.append(sorted(self.unowned, key=lambda other: other.split("/")[0] != parts[0]))
        # Nu2 belongs to I2, and the second cell of one array to the second of another.
        ordered = (
            other for scope in scopes for other in sorted(scope, key=lambda k: _number(k) != _number(key))
        )
        return [other for other in dict.fromkeys(ordered) if other != key]

    def axis(self, key: str) -> str | None:
        variable = self.variables[key]
        fitting = [k for k in self._near(key) if set(self.variables[k].lengths) & set(variable.lengths)]
        fitting = [k for k in fitting if self.variables[k].lengths[0] <= limits.MAX_BANDS]
        fitting = [k for k in fitting if len(self.variables[k].lengths) == 1]
        named = [k for k in fitting if _names_axis(k) or spectral_unit(self.variables[k].unit()) == "cm-1"]
        if named:
            rivals = [k for k in named if k.rpartition("/")[0] == named[0].rpartition("/")[0]]
            return min(
                rivals, key=lambda k: (_number(k) != _number(named[0]), spectral_unit(_leaf(k)) != "cm-1")
            )
        # An unnamed vector is the axis only if nothing else could be, and x only if it is not a position.
        has_y = any(role(_leaf(k)) == "y" for k in self._near(key))
        positions = ["y", "z", "series"] + ["x"] * has_y
        if len(variable.lengths) > 2:
            fitting = [k for k in fitting if self.variables[k].lengths[0] == max(variable.lengths)]
        others = [
            k for k in fitting if role(_leaf(k)) not in positions and is_axis(self.variables[k].values())
        ]
        return others[0] if len(others) == 1 else None

    def stands_alone(self, axis: str | None, maps: list[str]) -> bool:
        """Beside a map on the same axis, a matrix is a mask, an image or a result."""
        return not any(self.axis(other) == axis for other in maps)

    def _find(self, key: str, names: tuple[str, ...], *, is_length: bool = False) -> Array | None:
        found = next((k for k in self._near(key) if _leaf(k) in names), None)
        if found is None:
            return None
        factor = micrometres(self.variables[found].unit()) if is_length else None
        return self.variables[found].values() * (factor or 1)

    def _coordinate(
        self, key: str, letter: str, axis: str | None, lengths: list[int]
    ) -> tuple[Array | None, bool]:
        """The values of x, y or z, if there are any, and whether they count pixels rather than µm."""
        for other in self._near(key):
            each, name = self.variables[other], _leaf(other)
            if _holds_places(other, each) and lengths == [max(each.lengths)]:
                table = each.values().reshape(each.lengths)
                columns = table if len(table) < table.shape[1] else table.T
                values = dict(zip("yx" if name[:2] == "yx" else "xyz", columns, strict=False)).get(letter)
            elif other != axis and role(name) == letter and set(each.lengths) & set(lengths):
                values = each.values()
            else:
                continue
            factor = micrometres(each.unit()) or scale(f"{name} {each.unit()}")
            return (None, False) if values is None else (values * (factor or 1), factor is None)
        return None, False

    def cubes(self, key: str, axis_key: str | None, name: str) -> list[Cube]:
        variable = self.variables[key]
        shape = variable.data.shape
        axis = None if axis_key is None else self.variables[axis_key].values()
        if axis is None and len(shape) == 2 and min(shape) == 2 and 2 < max(shape) <= limits.MAX_BANDS:
            first, second = np.moveaxis(variable.values().reshape(shape), shape.index(2), 0)
            if is_axis(first) and np.isfinite(first).all():
                cube = noted(
                    as_row(second[np.newaxis], name),
                    "its two rows or columns were taken as axis and intensity.",
                )
                return [with_axis(cube, first, None)]
        names = [_short_name(each) for each in variable.dimensions] or [""] * len(shape)
        fitting = [i for i, n in enumerate(shape) if n > 1 and (axis is None or n == len(axis))]
        named = [
            i for i in fitting if names[i] not in ("", "c", "channels", "channel") and _names_axis(names[i])
        ]
        declared = named[-1:] or (
            [] if axis is None else [i for i in fitting if names[i] not in ("y", "x")] or fitting
        )
        # Square images in a stack are as common as (y, x, band).
        is_stack = len(shape) == 3 and shape[0] != shape[1] == shape[2]
        bands = choose_bands(self.source, variable.data, names, declared, [0] * is_stack)
        band = bands.index
        if axis is not None and len(axis) != shape[band]:
            axis = None
        others = [i for i in range(len(shape)) if i != band]
        places = [self._coordinate(key, letter, axis_key, [shape[i] for i in others]) for letter in "yxz"]
        (y, x, z), count_pixels = zip(*places, strict=True)
        if len(others) < 2:
            spectra = CubeView(variable.data, (None, others[0] if others else None, band))
            cubes = placed(self._with_sides(key, as_row(variable.unpacked(spectra), name)), y, x, z)
        else:
            cubes = self._maps(key, name, names, band, y, x)
        if any(count_pixels[:2]):
            cubes = in_pixels(cubes)
        size = self._find(key, _PIXEL_SIZE, is_length=True)
        # The coordinates of a list say more than a pixel size beside it.
        is_placed = len(others) < 2 and (cubes[0].pixel_size or cubes[0].positions is not None)
        if size is not None and size.size <= 2 and not is_placed:
            cubes = [calibrated(cube, size[0], size[-1]) for cube in cubes]
        laser = self._find(key, _LASER_NAMES)
        unit = None
        if axis_key is not None:
            unit = spectral_unit(self.variables[axis_key].unit()) or spectral_unit(_leaf(axis_key))
        cubes = [bands.recorded(cube) for cube in cubes]
        return [
            with_axis(cube, axis, None if unit == "band" else unit, None if laser is None else laser[0])
            for cube in cubes
        ]

    def _with_sides(self, key: str, row: Cube) -> Cube:
        """An unfolded map may have its rows and columns stored beside it."""
        found = (self._find(key, names) for names in (_ROWS, _COLUMNS))
        sides = tuple(int(one[0]) for one in found if one is not None and one.size == 1 and 1 <= one[0] < 1e9)
        fits = len(sides) == 2 and math.prod(sides) == row.shape[1]
        return noted(row, by_column=self.by_column, sides=sides if fits else None)

    def _maps(
        self, key: str, name: str, names: list[str], band: int, y: Array | None, x: Array | None
    ) -> list[Cube]:
        variable = self.variables[key]
        shape = variable.data.shape
        rows, columns = image_axes(shape, names, band, first=self.by_column)
        if (
            "y" not in names
            and y is not None
            and x is not None
            and (len(x), len(y)) == (shape[rows], shape[columns]) != (len(y), len(x))
        ):
            rows, columns = columns, rows
        z = names.index("z") if "z" in names else -1
        cubes = split_planes(variable.data, (rows, columns, band), name, z=z)
        return [with_coordinates(replace(cube, data=variable.unpacked(cube.data)), y, x) for cube in cubes]


def _short_name(dimension: str) -> str:
    return found if (found := role(dimension)) in ("x", "y", "z") else dimension.lower()
