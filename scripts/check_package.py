"""Build the package, install it in a clean environment outside the checkout, and use it there.

The wheel is built from the sdist, so both must be complete. With --git, the last commit is
installed from a git URL instead.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UV = [sys.executable, "-m", "uv"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install from a git URL, not from the wheel")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        requirement = f"napari-qhiu @ git+{ROOT.as_uri()}" if from_git else build(folder / "dist")
        scripts = install(requirement, folder / "env")
        run(scripts / "qhiu", "demo", cwd=folder, env=with_nowhere_to_cache(folder))
        environment = {**os.environ, "XDG_CACHE_HOME": str(folder / "napari-cache")}
        run(scripts / "npe2", "validate", "napari-qhiu", cwd=folder, env=environment)
        run(scripts / "python", "-I", ROOT / "scripts" / "check_installed.py", cwd=folder, env=environment)


def build(folder: Path) -> Path:
    run(sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT)
    (wheel,), (sdist,) = folder.glob("*-py3-none-any.whl"), folder.glob("*.tar.gz")
    run(sys.executable, "-m", "twine", "check", "--strict", wheel, sdist)
    return wheel


def install(requirement: str | Path, folder: Path) -> Path:
    scripts = folder / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    if subprocess.call([*UV, "pip", "install", "-q", "--python", folder, requirement]):
        run(sys.executable, "-m", "ensurepip")
        run(sys.executable, "-m", "pip", "--python", folder, "install", "-q", requirement)
    return scripts


def with_nowhere_to_cache(folder: Path) -> dict[str, str]:
    """Make the install and the user's cache as good as read-only. Permissions would not stop root."""
    (package,) = (folder / "env").glob("[Ll]ib/**/site-packages/napari_qhiu")
    for module in list(package.rglob("__init__.py")):
        shutil.rmtree(module.with_name("__pycache__"), ignore_errors=True)
        module.with_name("__pycache__").touch()
    (folder / "cache").touch()
    inherited = {
        k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "PYTHONPATH", "PYTHONPYCACHE"))
    }
    return {**inherited, "XDG_CACHE_HOME": str(folder / "cache"), "MPLCONFIGDIR": str(folder / "matplotlib")}


def run(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> None:
    if subprocess.call(command, cwd=cwd, env=env):
        sys.exit(f"This failed: {' '.join(map(str, command))}")


if __name__ == "__main__":
    main()
