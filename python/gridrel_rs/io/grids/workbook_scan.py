"""What must be known of a workbook before calamine reads it.

Calamine allocates a sheet's whole extent and aborts the process if it cannot, and it gives error cells and
formulas without a result as empty cells, which here would mean "the default". It also copies a shared text
into every cell that has it.
"""

import posixpath
import re
from array import array
from collections.abc import Sequence
from functools import lru_cache
from typing import IO
from xml.parsers import expat
from zipfile import ZipFile

from ...errors import InputError
from .cells import Broken

MAX_UNPACKED_BYTES = 500_000_000
MAX_INDEX_BYTES = 20_000_000
# Rows times columns, from A1 to the last cell that holds something.
MAX_EXTENT_CELLS = 20_000_000

# Of all sheets, counting a shared text for each cell that has it.
MAX_TEXT_BYTES = 200_000_000

_DIGITS = "0123456789"
_NO_RESULT = Broken("a formula without a result (save the workbook in a spreadsheet program)")


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(archive: ZipFile, part: str) -> list[tuple[str, dict[str, str]]]:
    if archive.getinfo(part).file_size > MAX_INDEX_BYTES:
        raise InputError(f"its list of sheets is larger than the limit of {MAX_INDEX_BYTES // 1_000_000} MB")
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: found.append(
        (_local(tag), {_local(name): value for name, value in attributes.items()})
    )
    parser.Parse(archive.read(part), True)
    return found


def refuse_oversize(archive: ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 1_000_000} MB")
    for member in archive.infolist():
        # Reading stops at the stated size, so a part that is larger than it says fails its checksum.
        with archive.open(member) as part:
            strings = re.search(rb"uniqueCount=.(\d+)", part.read(1 << 16))
            if strings and int(strings[1]) > MAX_EXTENT_CELLS:
                raise InputError(f"has more than the limit of {MAX_EXTENT_CELLS:,} texts")
            while part.read(1 << 20):
                pass


def sheet_parts(archive: ZipFile) -> tuple[dict[str, str], bool]:
    """Each worksheet's part of the archive, and whether the formulas still wait to be calculated."""
    index = _elements(archive, "xl/workbook.xml")
    targets = {
        link["Id"]: posixpath.join("/xl", link["Target"]).lstrip("/")
        for tag, link in _elements(archive, "xl/_rels/workbook.xml.rels")
        if tag == "Relationship" and link["Type"].endswith("/worksheet")
    }
    parts = {
        sheet["name"]: targets[sheet["id"]]
        for tag, sheet in index
        if tag == "sheet" and sheet["id"] in targets
    }
    return parts, any(attributes.get("fullCalcOnLoad") in ("1", "true") for _, attributes in index)


def _parse(part: IO[bytes], parser: "expat.XMLParserType") -> None:
    while piece := part.read(1 << 20):
        parser.Parse(piece, False)
    parser.Parse(b"", True)


def shared_text_bytes(archive: ZipFile) -> Sequence[int]:
    """The size of each of the workbook's shared texts."""
    sizes = array("Q")

    def start(tag: str, _: dict[str, str]) -> None:
        if _local(tag) == "si":
            sizes.append(0)

    def count(text: str) -> None:
        if sizes:
            sizes[-1] += len(text.encode())

    for name in [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler, parser.buffer_text = start, count, True
        with archive.open(name) as part:
            _parse(part, parser)
    return sizes


def used_text_bytes(part: IO[bytes], sizes: Sequence[int]) -> int:
    """The summed size of the shared texts in a worksheet's cells."""
    total, is_shared, pieces = 0, False, list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal is_shared
        is_shared = attributes.get("t") == "s" if _local(tag) == "c" else is_shared
        pieces.clear()

    def end(tag: str) -> None:
        nonlocal total
        if is_shared and _local(tag) == "v":
            # Calamine takes the first text for a number that it cannot read.
            text = "".join(pieces).strip()
            total += sizes[int(text) if text.isdecimal() else 0]

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = (
        start,
        end,
        pieces.append,
    )
    _parse(part, parser)
    return total


@lru_cache(maxsize=1 << 14)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(f"{letters[:10]!r} is not a column")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


class SheetScan:
    """One pass over a worksheet's XML. `broken` holds cells by row and column, both from 1."""

    def __init__(self, part: IO[bytes], *, is_uncalculated: bool) -> None:
        self.broken: dict[tuple[int, int], Broken] = {}
        self.shared_texts = 0
        # Programs that write formulas without calculating them leave nothing, or a zero.
        self._no_results = ("", "0") if is_uncalculated else ("",)
        self._row = self._column = self._height = self._width = 0
        self._kind: str | None = None
        self._value: list[str] = []
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        _parse(part, self._parser)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = _local(tag)
        if tag == "c":
            if address := attributes.get("r"):
                letters = address.rstrip(_DIGITS)
                self._row, self._column = int(address[len(letters) :]), _column_number(letters)
            else:
                self._column += 1
            self._kind = attributes.get("t")
            self.shared_texts += self._kind == "s"
        elif tag in ("v", "is", "f"):
            if self._row > self._height or self._column > self._width:
                self._grow()
            if tag == "f" or self._kind == "e":
                self._parser.EndElementHandler = self._end
                self._parser.CharacterDataHandler = self._value.append if tag != "f" else None
            elif self._parser.EndElementHandler:
                self._parser.CharacterDataHandler = self._value.append
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0

    def _grow(self) -> None:
        self._height, self._width = max(self._height, self._row), max(self._width, self._column)
        if self._height * self._width > MAX_EXTENT_CELLS:
            raise InputError(
                f"spans {self._height:,} rows and {self._width:,} columns, more than the limit of "
                f"{MAX_EXTENT_CELLS:,} cells; look for a stray cell far from the table"
            )

    def _end(self, tag: str) -> None:
        """Listens only inside a cell with a formula or an error, which keeps the other cells cheap."""
        if _local(tag) != "c":
            return
        value = "".join(self._value).strip()
        if self._kind == "e":
            self.broken[self._row, self._column] = Broken(value or "an error")
        elif self._kind in (None, "n") and value in self._no_results:
            self.broken[self._row, self._column] = _NO_RESULT
        self._value.clear()
        self._parser.EndElementHandler = self._parser.CharacterDataHandler = None
