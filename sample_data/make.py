"""Write the simulated files of this folder: python sample_data/make.py"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_qhiu import core, io

FOLDER = Path(__file__).parent


def main() -> None:
    study = core.simulate_study(size=36, n_bands=270, span=(600, 1800), compounds=6, cosmic_rays=0.003)
    sheet = ["sample,group"]
    for cube in study.cubes:
        name = cube.name.replace("-", "_")
        counts = np.asarray(cube.data).astype(np.uint16)
        io.write_cube(replace(cube, data=counts, name=name), FOLDER / f"{name}.ome.tif")
        sheet.append(f"{name},{cube.metadata['group']}")
    (FOLDER / "groups.csv").write_text("\n".join(sheet) + "\n", encoding="utf-8")
    # Its bands are 10 cm-1 wide. On the maps' coarse axis it would fit no data but theirs.
    wax = core.simulate_study(size=4, n_bands=1401, span=(400, 1800)).paraffin
    paraffin = np.column_stack([wax.wavenumbers, wax.intensity])
    np.savetxt(
        FOLDER / "paraffin.txt", paraffin, fmt="%.4f", delimiter="\t", header="Raman shift (cm-1)\tIntensity"
    )


if __name__ == "__main__":
    main()
