"""MATLAB files up to version 7."""

from ...core.cube import Cube
from . import witec_matlab
from .source import Source

DESCRIPTION = "MATLAB file"


def recognises(source: Source) -> bool:
    return source.head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read(source: Source) -> list[Cube]:
    from scipy.io import loadmat

    variables = loadmat(source.path, simplify_cells=True, appendmat=False)
    exports = {key: value for key, value in variables.items() if witec_matlab.is_export(value)}
    return [
        witec_matlab.to_cube(value, source.name(key * (len(exports) > 1))) for key, value in exports.items()
    ]
