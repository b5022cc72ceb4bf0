"""The one place where bytes become text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any

from .. import limits
from ..source import NotSpectra, Source

_BLOCK_CHARACTERS = 2**17
_BLOCKS_AHEAD = 32
_GZIP, _XZ, _BZIP2 = b"\x1f\x8b", b"\xfd7zXZ\0", b"BZh"
_UNPACKERS: dict[bytes, Any] = {_GZIP: gzip.open, _XZ: lzma.open, _BZIP2: bz2.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OR_WINDOWS = "napari-qhiu-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are read as Windows-1252. Numbers are alike in every code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS, _as_windows)


class _LargeReads(io.BufferedReader):
    """Unpackers ask for 8 kB at a time, and would wait for the interpreter's lock after each."""

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(2**19 if size and size >= io.DEFAULT_BUFFER_SIZE else size)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > 0.4 * len(head) > 4 * head[1 - start :: 2].count(0):
            return encoding
    return "utf-8-sig"


def _only_member(archive: zipfile.ZipFile, source: Source) -> IO[bytes]:
    members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
    if len(members) != 1:
        raise NotSpectra(
            f"{source}: this archive holds {len(members)} files. Unpack it and open what is inside."
        )
    return archive.open(members[0])


@contextmanager
def _opened(source: Source, *, large_reads: bool = False) -> Iterator[tuple[IO[str], IO[bytes]]]:
    """The text, and the file under it, whose position measures progress."""
    with ExitStack() as stack:
        raw = stack.enter_context(
            _LargeReads(io.FileIO(source.path)) if large_reads else source.path.open("rb")
        )
        stream: Any = raw
        if source.head.startswith(b"PK\x03\x04"):
            stream = _only_member(stack.enter_context(zipfile.ZipFile(raw)), source)
        for magic, unpack in _UNPACKERS.items():
            if source.head.startswith(magic):
                stream = unpack(raw)
        encoding = _encoding(stream.read(512))
        stream.seek(0)
        errors = _OR_WINDOWS if encoding == "utf-8-sig" else "strict"
        yield stack.enter_context(io.TextIOWrapper(stream, encoding, errors)), raw


def opening(source: Source, characters: int = 8192) -> str:
    """The start of the text, or nothing if the file is not text."""
    if source.text is not None:
        return source.text[:characters]
    if not source.head:
        return ""
    with _opened(source) as (text, _):
        start = text.read(characters)
    controls = sum(start.count(chr(code)) for code in (*range(9), *range(14, 26)))
    return "" if controls > 1 + 0.002 * len(start) else start


def blocks(source: Source, *, read_ahead: bool = False) -> Iterator[str]:
    """The text in blocks of whole lines, with progress.

    With `read_ahead`, a second thread unpacks slow formats while the caller parses.
    """
    if source.text is not None:
        yield source.text
        return
    size, unpacked = source.size, 0
    read_ahead = read_ahead and source.head.startswith((_XZ, _BZIP2))
    with _opened(source, large_reads=read_ahead) as (text, raw), ThreadPoolExecutor(1) as pool:
        stretch = partial(
            _whole_lines, text, _BLOCK_CHARACTERS * (_BLOCKS_AHEAD if read_ahead else 1), source
        )
        coming = pool.submit(stretch).result if read_ahead else stretch
        while lines := coming():
            unpacked += len(lines)
            limits.check_expansion(raw.tell(), unpacked, source)
            fraction = raw.tell() / size
            if read_ahead:
                coming = pool.submit(stretch).result
            start = 0
            while start < len(lines):
                end = lines.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(lines)
                source.reporter.tell(fraction)
                yield lines[start:end]
                start = end


def _whole_lines(text: IO[str], characters: int, source: Source) -> str:
    start, rest = text.read(characters), text.readline(limits.MAX_LINE_CHARACTERS)
    if len(rest) == limits.MAX_LINE_CHARACTERS:
        raise source.error(
            f"a line is longer than the limit of {limits.MAX_LINE_CHARACTERS:,} characters. "
            "Export the map with one spectrum a row."
        )
    # Old programs end a file with Ctrl-Z.
    return (start + rest).removesuffix("\x1a")


def whole(source: Source) -> str:
    """All the text of a format that is parsed at once."""
    parts, length = [], 0
    for block in blocks(source):
        length += len(block)
        limits.check_loaded((length,), 8, source)
        parts.append(block)
    return "".join(parts)


def is_legacy(source: Source) -> bool:
    """Whether the start of a plain text file is in a code page, which nothing in the file names."""
    if _encoding(source.head) != "utf-8-sig" or b"\0" in source.head:
        return False
    return "\ufffd" in source.head.decode("utf-8", "replace")[:-3]
