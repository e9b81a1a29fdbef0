"""From a file's bytes to UTF-8 text: archives, compression, encodings and line endings."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import Any

from upstream.inputs.errors import InputError
from upstream.inputs.files import as_text

MAX_BYTES = 250_000_000  # of a file, and of what it unpacks to
COMPRESSORS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh[1-9]1AY&SY": bz2, rb"\xfd7zXZ": lzma}
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
NETWORK_FILE = re.compile(r"out\..*|.*edges.*|.*\.(mtx|gml|graphml|gexf|net|paj)", re.IGNORECASE)
EDGE_TABLE = re.compile(r"edge|link|(?<![a-z])ties|matrix|adjacency|relation", re.IGNORECASE)
NODE_TABLE = re.compile(r"node|vertices|vertex|people|actors|attributes|roster", re.IGNORECASE)
WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGE: tuple[type[Exception], ...] = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)
DAMAGE += (zipfile.BadZipFile, tarfile.TarError, ValueError, OverflowError, struct.error)
NO_TABLES = {
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\0|MM\0\*": "a picture",
    rb"\0...ftyp(hei|mif|avif)|(<\?xml[^>]*>\s*)?<svg\b": "a picture",
}


def check_bytes(size: int, limit: int, verb: str = "holds") -> None:
    """Refuse a file past the limit."""
    if size > limit:
        raise InputError(f"it {verb} more than the limit of {limit // 10**6} MB")


def read_at_most(file: Any, limit: int, verb: str = "unpacks to") -> bytes:
    """All of a stream, which is refused as soon as it passes the limit."""
    content = io.BytesIO()
    while piece := file.read(2**20):
        content.write(piece)
        check_bytes(content.tell(), limit, verb)
    return content.getvalue()


def unpack(data: bytes, name: str, limit: int, notes: list[str]) -> dict[str, bytes]:
    """By name: the file inside any compression or archive, and then any table of its nodes."""
    for mark, kind in NO_TABLES.items():
        if re.match(mark, data, re.DOTALL):
            raise InputError(f"it is {kind}, from which we cannot read names; give us a table")
    try:
        for mark, module in COMPRESSORS.items():
            if re.match(mark, data):
                data = read_at_most(module.open(io.BytesIO(data)), limit)
                name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)
        if data.startswith(ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_bytes(sum(one.file_size for one in archive.infolist()), limit, "unpacks to")
            if not WORKBOOKS.intersection(archive.namelist()):
                paths = [one for one in archive.namelist() if not one.endswith("/")]
                return _members(paths, archive.open, limit, notes)
        elif data[257:262] == b"ustar" and b"\0" in data[:257]:
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                return _members([x.name for x in tar if x.isfile()], tar.extractfile, limit, notes)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"it cannot be unpacked; is the download complete? ({error})") from None
    return {name: data}


def _members(
    paths: list[str], open_: Callable[[str], Any], limit: int, notes: list[str]
) -> dict[str, bytes]:
    names = {path: PurePosixPath(path).name for path in paths}
    files = [path for path, name in names.items() if not name.startswith(".")]
    likely = [path for path in files if NETWORK_FILE.fullmatch(names[path])]
    tables = [path for path in files if re.search(r"\.(csv|tsv|txt)$", path, re.IGNORECASE)]
    named = [path for path in tables if EDGE_TABLE.search(names[path])]
    nodes = [path for path in tables if NODE_TABLE.search(names[path]) and path not in named]
    rest = [x for x in files if x not in nodes and not re.match("(?i)readme|licen", names[x])]
    found = next((one[0] for one in (files, likely, named, rest) if len(one) == 1), None)
    if found is None:
        listed = ", ".join(files[:8]) or "nothing"
        raise InputError(f"this archive holds {listed}; unpack it, and name the network's file")
    if len(files) > 1:
        notes.append(f"read {found} from the archive")
    return {path: read_at_most(open_(path), limit) for path in (found, *nodes[:1])}


def as_utf8(data: bytes, notes: list[str]) -> bytes:
    """The text in UTF-8, with composed accents, and with a line feed at the end of each line."""
    data = unicodedata.normalize("NFC", as_text(data, notes).replace("\ufeff", "")).encode()
    if b"\0" in data:
        raise InputError("it is not text, nor any kind of network file that we read")
    return re.sub(rb"\r\r?\n|\r", b"\n", data).rstrip(b"\x1a") if b"\r" in data else data


def lines_of(text: bytes) -> Iterator[str]:
    """One line at a time, so that a large file is never held twice."""
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="\n")
