"""Files fetched on request, checked against their checksum and kept in the user's cache."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from ..core.errors import QhiuError
from ..core.progress import Progress, Reporter

CACHE_VARIABLE = "QHIU_CACHE"
TIMEOUT_SECONDS = 15


def github_url(repository: str, commit: str, path: str) -> str:
    return f"https://raw.githubusercontent.com/{repository}/{commit}/{path}"


def fetch(url: str, sha256: str, name: str, *, progress: Progress | None = None) -> Path:
    """Return the path of a file in the cache, downloading it first unless a sound copy is there.

    The cache is the folder that QHIU_CACHE names, or else the system's usual place.
    """
    import pooch
    import requests

    folder = Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("napari-qhiu"))
    bar = _Bar(Reporter(progress, f"Downloading {name}"))
    downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 15, timeout=TIMEOUT_SECONDS)
    way_out = f"or fetch {url} yourself and save it as {folder / name}."
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", name, folder, downloader=downloader))
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "an error")
        raise QhiuError(f"{name}: the server answered with {status}. Try again later, {way_out}") from error
    except requests.RequestException as error:
        raise QhiuError(
            f"{name} could not be downloaded: {urlsplit(url).hostname} is out of reach. "
            f"Check your internet connection, {way_out}"
        ) from error
    except OSError as error:
        raise QhiuError(
            f"{name} could not be saved in {folder}: {error.strerror or error}. "
            f"Set {CACHE_VARIABLE} to a folder that you can write to."
        ) from error
    except ValueError as error:
        raise QhiuError(
            f"{name}: the download does not match its checksum, and was discarded. Try again, {way_out}"
        ) from error


class _Bar:
    """Looks to pooch like a tqdm bar."""

    def __init__(self, reporter: Reporter) -> None:
        self.reporter, self.total, self.done = reporter, 0, 0

    def update(self, count: int) -> None:
        self.done += count
        self.reporter.tell(self.done / self.total if self.total else 0)

    def reset(self) -> None:
        self.done = 0

    def close(self) -> None:
        self.reporter.tell(1)
