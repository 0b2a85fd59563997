"""What the text formats share: finding the encoding, and streaming whole lines in blocks."""

import codecs
import itertools
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator

from maritad_bench.ais.parsing.inputs import Input, NoReports, chunks
from maritad_bench.errors import MaritadError

MAX_LINE_BYTES = 2**20
SAMPLE_BYTES = 2**16
BLOCK_BYTES = 2**22

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_READ = {
    rb"(?i)<(\?xml|!doctype|html|gpx|kml)": "XML or HTML, which is not read. Convert it to CSV",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar": (
        "a kind of archive that is not read, as zip, gzip and zstd are. Unpack it first"
    ),
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save it as CSV",
    rb"SQLite format": "an SQLite database or a GeoPackage, which is not read. Export it as CSV",
    rb"%PDF-": "a PDF document, which is not read. Ask for the table as CSV",
    rb"version https://git-lfs": "a Git LFS pointer, and not the data. Run `git lfs pull`",
}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("maritad-cp1252", _as_western)


def encoding_of(table: Input, head: bytes, stated: str | None) -> str | None:
    """None for UTF-8, with Windows-1252 for what is not. `head` is the table's first bytes."""
    encoding = _marked(head, stated)
    for start, what in _NOT_READ.items():
        if re.match(start, opening(head).encode() if "XML" in what else head, re.DOTALL):
            raise NoReports(f"{table} is {what}.")
    text = head[:4096].decode(encoding or "latin-1", "replace")
    controls = sum(letter < " " and letter not in "\t\n\r\f\x1a\x1e" for letter in text)
    if controls > len(text) / 50:
        raise NoReports(
            f"{table} is a binary file, not CSV, JSON, NMEA or Parquet. Of archives, zip, gzip and "
            "zstd are read; unpack any other, and save a spreadsheet as CSV."
        )
    return None if encoding and codecs.lookup(encoding).name == "utf-8" else encoding


def opening(head: bytes) -> str:
    """A table's first bytes as text, well enough to tell its format by."""
    return head.decode(_marked(head, None) or "utf-8", "replace").lstrip("\ufeff\x1e \t\r\n")


def _marked(head: bytes, stated: str | None) -> str | None:
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), stated)
    if encoding is None:
        even, odd = head[:512:2].count(0), head[1:512:2].count(0)
        if max(even, odd) > len(head[:512]) / 4 and min(even, odd) < 8:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    return encoding


def utf8(table: Input, encoding: str | None, size: int) -> Iterator[bytes]:
    if encoding is None:
        yield from chunks(table, size)
        return
    try:
        for text in codecs.iterdecode(chunks(table, size), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise MaritadError(
            f"{table} is truncated, or is not {encoding} text ({error}). "
            "Give its encoding in a recipe as source.encoding."
        ) from error


def blocks(
    table: Input,
    encoding: str | None,
    size: int,
    counts: Counter[str],
    last_row_end: Callable[[bytes], int] = lambda data: line_start(data, 0, len(data)),
) -> Generator[bytes, None, None]:
    """Whole lines of valid UTF-8."""
    rest = b""
    for chunk in itertools.chain(utf8(table, encoding, size), [b""]):
        data = rest + chunk
        _check_lines(table, data)
        end = last_row_end(data) if chunk else len(data)
        block, rest = data[:end], data[end:]
        if not block.isascii():
            try:
                block.decode()
            except UnicodeDecodeError:
                block = block.decode("utf-8", "maritad-cp1252").encode()
                counts["blocks_in_a_code_page"] += 1
            block = block.replace(codecs.BOM_UTF8, b"")
        if block := block if chunk else block.rstrip(b"\x1a"):
            yield block


def line_start(data: bytes, start: int, end: int) -> int:
    """Just past the last line break in a span, or 0."""
    return data.rfind(b"\n", start, end) + 1 or data.rfind(b"\r", start, end) + 1


def _check_lines(table: Input, data: bytes) -> None:
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        if not (start := line_start(data, start, start + MAX_LINE_BYTES + 1)):
            raise MaritadError(
                f"{table} has a line longer than {MAX_LINE_BYTES // 2**20} MiB, so it is not a "
                "table with a report on each line."
            )


def valid_utf8(table: Input, encoding: str | None) -> Iterator[bytes]:
    """Like `blocks`, for text that may be all one line."""
    decoded = codecs.iterdecode(utf8(table, encoding, SAMPLE_BYTES), "utf-8", "maritad-cp1252")
    for some in decoded:
        if some := some.replace("\ufeff", "").replace("\x1e", "").replace("\x1a", ""):
            yield some.encode()
