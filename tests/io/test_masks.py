import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_qhiu.core import QhiuError
from napari_qhiu.io.masks import read_mask

MASK = np.array([[1, 0, 0], [1, 1, 0]], np.uint8)
RED = np.stack([MASK * 255, MASK * 0, MASK * 0], axis=-1)
WRITERS = {
    "labels.tif": lambda path: tifffile.imwrite(path, MASK.astype(np.int32) * 7),
    "colour.tif": lambda path: tifffile.imwrite(path, RED, photometric="rgb"),
    "alpha.tif": lambda path: Image.fromarray(MASK).convert("LA").save(path),
    "grey.png": lambda path: Image.fromarray(MASK).save(path),
    "opaque.png": lambda path: Image.fromarray(RED).convert("RGBA").save(path),
    "transparent.png": lambda path: Image.fromarray(np.dstack([RED * 0 + 255, MASK * 255])).save(path),
    "nan.npy": lambda path: np.save(path, np.where(MASK, 0.5, np.nan)[None]),
    "table.csv": lambda path: path.write_text("1;0;0\r\n1;1;0\r\n", encoding="utf-8-sig", newline=""),
    "savetxt.txt": lambda path: np.savetxt(path, MASK),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_kind_of_file_gives_the_same_mask(tmp_path, name):
    WRITERS[name](tmp_path / name)
    np.testing.assert_array_equal(read_mask(tmp_path / name), MASK.astype(bool), strict=True)


@pytest.mark.parametrize(
    ("values", "cause"),
    [(np.ones((2, 3, 4)), "one image"), (MASK * 0, "0 everywhere"), (np.array([{}]), "cannot be read")],
)
def test_what_is_no_mask_is_refused(tmp_path, values, cause):
    np.save(tmp_path / "mask.npy", values)
    with pytest.raises(QhiuError, match=rf"mask\.npy.*{cause}"):
        read_mask(tmp_path / "mask.npy")
