"""Writing that either happens whole or not at all, whatever stops it."""

import ctypes
import errno
import os
import platform
import shutil
import sys
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core import QhiuError

_DRAFT = "unfinished"
_PREVIOUS = "previous"


@contextmanager
def while_writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into advice."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = f"the disk is full or a quota is reached ({error.strerror})"
            advice = "Free some space or choose another place."
        else:
            cause = error.strerror.lower() if error.strerror else str(error)
            advice = "Close it in other programs, or choose a place that you can write to."
        raise QhiuError(f"{path}: cannot be written: {cause}. Nothing was changed. {advice}") from error


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of `path` if the block ends well."""
    with while_writing(path), _draft(path.resolve()) as draft:
        yield draft
        _flush(draft)
        draft.replace(path.resolve())


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder to fill, which takes the place of `path` if the block ends well."""
    target = path.resolve()
    with while_writing(path), _draft(target) as draft:
        draft.mkdir()
        yield draft
        for file in draft.rglob("*"):
            _flush(file)
        if target.exists():
            shutil.copymode(target, draft)
            _swap(draft, target)
        else:
            draft.rename(target)


def recover(path: Path) -> None:
    """Put back a folder that a killed process had set aside in the midst of replacing it."""
    target = path.resolve()
    for previous in _abandoned(target, _PREVIOUS):
        if target.exists():
            _remove(previous)
        else:
            previous.rename(target)


@contextmanager
def _draft(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    for leftover in _abandoned(target, _DRAFT):
        _remove(leftover)
    draft = _hidden_sibling(target, _DRAFT)
    try:
        yield draft
    finally:
        _remove(draft)


def _prefix(target: Path, kind: str) -> str:
    # Another machine's process cannot be asked whether it lives, so its drafts get another prefix.
    return f".qhiu-{kind}-{zlib.crc32(os.fsencode(platform.node() + target.name)):08x}-"


def _hidden_sibling(target: Path, kind: str) -> Path:
    return target.with_name(f"{_prefix(target, kind)}{os.getpid()}-{uuid.uuid4().hex[:6]}")


def _abandoned(target: Path, kind: str) -> Iterator[Path]:
    prefix = _prefix(target, kind)
    for path in list(target.parent.glob(f"{prefix}*")):
        import psutil

        owner = path.name.removeprefix(prefix).partition("-")[0]
        if owner.isdecimal() and not psutil.pid_exists(int(owner)):
            yield path


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    """Some file systems report a full disk only here."""
    if path.is_file() and not path.is_symlink() and os.access(path, os.W_OK):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def _swap(draft: Path, target: Path) -> None:
    if _exchange(draft, target):
        return
    previous = _hidden_sibling(target, _PREVIOUS)
    try:
        target.rename(previous)
        draft.rename(target)
    finally:
        if target.exists():
            _remove(previous)
        else:
            previous.rename(target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, if the system can. Python has no call for it."""
    if sys.platform not in ("linux", "darwin"):
        return False
    libc = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    current_folder, exchange = -100, 2  # AT_FDCWD; RENAME_EXCHANGE on Linux and RENAME_SWAP on macOS
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(current_folder, one, current_folder, other, exchange) == 0)
    return hasattr(libc, "renamex_np") and libc.renamex_np(one, other, exchange) == 0
