"""Settings as a JSON file, which the widgets and `qhiu run --settings` share."""

import json
import os
from pathlib import Path

from ..core import QhiuError, Settings
from .atomic import new_file
from .results.layout import FORMAT, SUMMARY
from .results.releases import saved_settings, unknown_settings

_MAX_BYTES = 1 << 24


def save_settings(settings: Settings, path: str | os.PathLike[str]) -> Path:
    """Write every setting to a JSON file, whole or not at all.

    Parameters
    ----------
    settings : Settings
    path : str or Path

    Returns
    -------
    Path
        The file.

    Raises
    ------
    QhiuError
        If the file cannot be written.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     load_settings(save_settings(Settings(sigma=150), f"{folder}/mine.json")).sigma
    150.0
    """
    path = Path(path).expanduser()
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.to_dict().items()]
    with new_file(path) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    return path


def load_settings(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file, or the settings of a saved result.

    Parameters
    ----------
    path : str or Path
        A JSON file, a result's folder or its summary.json.

    Returns
    -------
    Settings
        What is left out takes its default. `keep` and `drop` come as saved, though they number the
        singular pairs of the data that they were picked on: clear them for other data.

    Raises
    ------
    QhiuError
        If the file cannot be read, or a setting is not valid or is from a later release.
    """
    path = Path(path).expanduser()
    advice = "Give a settings file that Q-HIU saved, or the folder of a result."
    try:
        with (path / SUMMARY if path.is_dir() else path).open("rb") as file:
            values = json.loads(file.read(_MAX_BYTES))
    except OSError as error:
        raise QhiuError(f"{path}: the settings cannot be read ({error.strerror}). {advice}") from error
    except (ValueError, RecursionError) as error:
        raise QhiuError(f"{path}: the settings are not valid JSON ({error}). {advice}") from error
    if isinstance(values, dict) and values.get("format") == FORMAT:
        return saved_settings(values, path)
    if not isinstance(values, dict):
        raise QhiuError(f"{path}: the file does not hold names with values. {advice}")
    try:
        return Settings.from_dict(values)
    except QhiuError as error:
        later = " If it is not misspelt, it is from a later release: update napari-qhiu."
        raise QhiuError(f"{path}: {error}{later if unknown_settings(values) else ''}") from error
