"""Where the rows of a Parquet file are (spec section 9). Decoding them takes a Parquet library."""

from dataclasses import dataclass

from fks_types import Cursor, require, uint


@dataclass(frozen=True)
class Span:
    start: int
    length: int
    crc: int


@dataclass(frozen=True)
class Page:
    span: Span
    rows: range
    continues: bool
    needs_dictionary: bool

    def holds(self, row: int) -> bool:
        return row in self.rows or (self.continues and row == self.rows.start - 1)


class Chunk:
    def __init__(self, cursor: Cursor, rows: int, file_length: int) -> None:
        self.codec, has_dictionary = cursor.take(2)
        require(has_dictionary < 2, "a chunk has several dictionaries")
        end = cursor.varint()
        self.dictionary = span(cursor, end, file_length) if has_dictionary else None
        end += self.dictionary.length if self.dictionary else 0
        self.pages: list[Page] = []
        row = 0
        for _ in range(cursor.varint()):
            place, word = span(cursor, end, file_length), cursor.varint()
            page = Page(place, range(row, row + (word >> 2)), bool(word & 1), bool(word & 2))
            require(row > 0 if page.continues else word >> 2 > 0, "a page holds no row")
            require(bool(has_dictionary) or not page.needs_dictionary, "a dictionary is missing")
            self.pages.append(page)
            end, row = end + place.length, page.rows.stop
        require(row == rows, "a chunk has other rows than its group")

    def spans(self, row: int) -> list[Span]:
        pages = [page for page in self.pages if page.holds(row)]
        needs = any(page.needs_dictionary for page in pages)
        return [*([self.dictionary] if needs and self.dictionary else []), *(p.span for p in pages)]


def span(cursor: Cursor, start: int, file_length: int) -> Span:
    found = Span(start, cursor.varint(), uint(cursor.take(4)))
    require(start + found.length <= file_length, "a page lies outside its file")
    return found


def column(cursor: Cursor) -> range | str | None:
    """Return a column's leaves, or the value that it has in every row."""
    tag = cursor.take(1)[0]
    require(tag <= 2, "an unknown place of a column")
    if tag < 2:
        return cursor.text() if tag else None
    first, count = cursor.varint(), cursor.varint()
    require(count > 0, "a column has no leaves")
    return range(first, first + count)


class Layout:
    def __init__(self, detail: bytes, file_length: int) -> None:
        cursor = Cursor(detail[1:])
        self.rows = cursor.varint()
        self.footer = span(cursor, cursor.varint(), file_length)
        self.columns = [column(cursor) for _ in range(cursor.varint())]
        leaves = max((c.stop for c in self.columns if isinstance(c, range)), default=0)
        self.groups: list[tuple[range, list[Chunk]]] = []
        row = 0
        for _ in range(cursor.varint()):
            rows = cursor.varint()
            chunks = [Chunk(cursor, rows, file_length) for _ in range(cursor.varint())]
            require(rows > 0 and len(chunks) >= leaves, "a row group lacks rows or leaves")
            self.groups.append((range(row, row + rows), chunks))
            row += rows
        require(row == self.rows and not cursor, "the detail of a Parquet file is malformed")

    def spans(self, row: int) -> list[Span]:
        """Return all that must be read for the whole of the file's row `row`."""
        rows, chunks = next(group for group in self.groups if row in group[0])
        return [self.footer, *(one for chunk in chunks for one in chunk.spans(row - rows.start))]
