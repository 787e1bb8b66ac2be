"""From a file's bytes to rows of text, whatever its format and encoding."""

import codecs
import csv
import gzip
import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from rarefail.readers.cells import as_text, looks_like_value
from rarefail.readers.remarks import listed, quoted

MAX_BYTES = 400_000_000
MAX_ROWS = 5_000_000

# Each row comes with its place: a line, a sheet's row or a record's number.
Rows = Iterator[tuple[int, list[str]]]

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF document",
    b"SQLite format": "an SQLite database",
}
# Windows-1252, with its five unassigned bytes kept, so that different names stay different.
_WINDOWS_1252 = {
    chr(0xDC00 + b): bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}
# Padding, byte-order marks, and the marks of direction that Windows puts into dates.
_INVISIBLE = "\x00\x1a\ufeff\u200b\u200e\u200f"


@dataclass
class Contents:
    """A file's rows, and what its format says about them."""

    rows: Rows
    description: str
    place: str = "line"
    delimiter: str | None = None


def open_rows(path: Path, *, encoding: str | None, sheet: str | None, sheet_flag: str) -> Contents:
    """Tell a file's format from its content, not its name, and start reading it."""
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, sheet, sheet_flag)
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise ValueError(f"this is {kind}. Save it as CSV or xlsx.")
    text, encoding_read = _decode(data, encoding)
    del data
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise ValueError("this is HTML or XML. Save the table as CSV or xlsx.")
    if re.match(r'\s*(\[\s*[{\[\]]|\{\s*["}])', text):
        return Contents(_json_rows(text), f"JSON records in {encoding_read}", "record")
    return _delimited(text, encoding_read)


def check_row_count(rows: int) -> None:
    """Refuse a table past the limit."""
    if rows > MAX_ROWS:
        raise ValueError(f"it has more than {MAX_ROWS:,} rows, the limit. Export a shorter span.")


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds more than {MAX_BYTES // 10**6} MB, the limit. Export fewer columns or a "
            "shorter span."
        )


def _read_bytes(path: Path) -> bytes:
    _check_size(path.stat().st_size)
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise ValueError("this gzip file is damaged or cut short. Fetch it again.") from None
    _check_size(len(data))
    return data


def _decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    marked = [name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)]
    head = data[:2000]
    if marked:
        encoding = marked[0]
    elif encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, read_as = data.decode(encoding or "utf-8"), (encoding or "utf-8").upper()
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line} is not valid {encoding}. Save it as UTF-8.") from None
        # Only the bytes that are not UTF-8, so that a name is the same in all of a joined file.
        text = data.decode(errors="surrogateescape")
        for escape, letter in _WINDOWS_1252.items():
            text = text.replace(escape, letter)
        read_as = "Windows-1252 (give --encoding if names look wrong)"
    if re.search(r"[\x01-\x08].*[\x01-\x08].*[\x01-\x08]", text[:500], re.DOTALL):
        raise ValueError("this is not text. Save the table as CSV or xlsx.")
    for letter in _INVISIBLE:
        text = text.replace(letter, "")
    if fenced := re.match(r"(\s*)```\w*", text):  # pasted from a chat or a README
        text = fenced[1] + text[fenced.end() :].rstrip().removesuffix("```")
    return text, read_as.removesuffix("-SIG")


def _delimited(text: str, encoding: str) -> Contents:
    check_row_count(max(text.count("\n"), text.count("\r")) - 1)
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        head = list(islice(io.StringIO(text[:200_000], newline=None), 200))
        delimiter = max(_DELIMITERS, key=lambda mark: _values_split_off(head, mark))
    # Strict parsing catches a stray quote that would swallow rows, but not padding after a field.
    padding = re.escape(" \t".replace(delimiter, ""))
    text = re.sub(rf'"[{padding}]+(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    description = f"{encoding} text with {_DELIMITERS.get(delimiter, quoted(delimiter))}"
    return Contents(_delimited_rows(text.encode(), delimiter), description, delimiter=delimiter)


def _values_split_off(lines: list[str], delimiter: str) -> tuple[int, int]:
    """Score a delimiter: only the right one leaves whole times and numbers between its marks."""
    rows = [next(csv.reader([line[:5000]], delimiter=delimiter), []) for line in lines]
    split = [row for row in rows if len(row) > 1]
    return sum(any(map(looks_like_value, row)) for row in split), len(split)


def _delimited_rows(data: bytes, delimiter: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"the row in line {line} opens a quotation mark that does not close at the end of its "
            f"cell ({error}). Mend the quotation marks there."
        ) from None


def _json_rows(text: str) -> Rows:
    documents, position, decoder = [], 0, json.JSONDecoder(parse_int=str)
    next_document = re.compile(r"\S")
    try:
        while found := next_document.search(text, position):
            document, position = decoder.raw_decode(text, found.start())
            documents.append(document)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON ({error}). Mend it there.") from None
    records = [record for document in documents for record in _records(document)]
    check_row_count(len(records))
    if all(isinstance(record, list) for record in records):
        yield from enumerate(([as_text(cell) for cell in record] for record in records), start=1)
        return
    keys: dict[str, str] = {}
    for number, record in enumerate(records):
        if not isinstance(record, dict):
            raise ValueError(f"record {number + 1} is not an object with named fields. Mend it.")
        records[number] = flat = {}
        for key, value in _flattened(record):
            flat[key.strip().casefold()] = value
            keys.setdefault(key.strip().casefold(), key)
        if len(keys) > 1000:
            raise ValueError("the records have more than 1,000 different fields. Export fewer.")
    yield 0, list(keys.values())
    for number, record in enumerate(records, start=1):
        yield number, [as_text(record.get(key)) for key in keys]


def _records(document: Any) -> list[Any]:
    """Find the records in a list, in an envelope such as {"incidents": [...]}, or in one line."""
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return [document]
    fields = dict(_flattened(document))
    lists = {
        key: value
        for key, value in fields.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    }
    dated = sum(isinstance(value, str) and looks_like_value(value) for value in fields.values())
    if not lists or (dated >= 2 and all(len(value) < 2 for value in lists.values())):
        return [document]
    if len(lists) > 1:
        raise ValueError(f"it holds several lists of records ({listed(lists)}). Keep one of them.")
    return next(iter(lists.values()))


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _workbook(data: bytes, sheet: str | None, sheet_flag: str) -> Contents:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MAX_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:  # openpyxl has no one type for a file that it cannot read
        raise ValueError(
            "this is a zip archive, but no xlsx workbook that can be read. Unpack it, or save "
            "the table as CSV or xlsx."
        ) from None
    _check_size(unpacked)
    if sheet is None:
        chosen = [page for page in book.worksheets if _holds_values(page)]
        chosen = [page for page in chosen if page.sheet_state == "visible"] or chosen
    else:
        wanted = str(sheet).strip().casefold()
        chosen = [page for page in book.worksheets if page.title.strip().casefold() == wanted]
    if len(chosen) != 1:
        cause = "several sheets hold a table" if chosen else "no sheet holds a table of times"
        if sheet is not None:
            cause = f"there is no sheet {quoted(sheet)}"
        raise ValueError(f"{cause}. Give {sheet_flag} with one of {listed(book.sheetnames)}.")
    return Contents(_sheet_rows(chosen[0]), f"the sheet {quoted(chosen[0].title)}", "row")


def _holds_values(page: Any) -> bool:
    rows = (row for _, row in islice(_sheet_rows(page), 200))
    return any(sum(map(bool, row)) > 1 and any(map(looks_like_value, row)) for row in rows)


def _sheet_rows(page: Any) -> Rows:
    page.reset_dimensions()  # some writers declare too few rows, and the rest would be lost
    number = 0
    try:
        for number, row in enumerate(page.iter_rows(values_only=True), start=1):
            yield number, [as_text(cell) for cell in row]
    except (SyntaxError, zipfile.BadZipFile, zlib.error, IndexError):
        raise ValueError(f"the sheet is damaged after row {number}. Export it again.") from None
