"""`qhiu download`: measured sample data, as a folder that `qhiu run` takes."""

import os
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..core import QhiuError
from ..core.words import counted
from ..io import sample_data
from ..io.atomic import new_folder
from ..io.results.layout import SAMPLES
from ..io.sheet_rows import row_of, table_bytes
from . import terminal

DATA_SETS = {
    "cell-death": sample_data.CELL_DEATH,
    "cartilage": sample_data.CARTILAGE,
    "witec-pair": sample_data.WITEC_PAIR,
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", choices=DATA_SETS, help="The data set.")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="A new folder. Default: its name.")


def run(arguments: Namespace) -> None:
    data, folder = DATA_SETS[arguments.name], arguments.output or Path(arguments.name)
    if os.path.lexists(folder):
        raise QhiuError(f"{folder} exists already. Name a new folder (-o).")
    with terminal.progress_bar() as progress:
        cubes = data.cubes(progress)
        entries = [*data.files.values(), *filter(None, [data.licence])]
        files = {data.local(path): data.fetch(path, sha256) for path, sha256 in entries}
    rows = [row_of(cube) | {"file": name} for cube, name in zip(cubes, files, strict=False)]
    with new_folder(folder) as draft:
        for name, file in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(file, draft / name)
        (draft / SAMPLES).write_bytes(table_bytes(rows))
        (draft / "CREDIT").write_text(f"{data.credit}\n", "utf-8")
    terminal.say(data.credit)
    terminal.say(f"{counted(len(cubes), 'map is', 'maps are')} in {folder.absolute()}")
    terminal.say(f"Try: qhiu run --samples {folder / SAMPLES} -n 6 -o result")
