"""Cuts a table's record into cells (spec section 9, "Record formats")."""

import json
import re

CONTROLS = dict(zip("0btnvfrZ", "\0\b\t\n\v\f\r\x1a", strict=True))


class Table:
    def __init__(self, delimiter: str, quotes: str, columns: str, dialect: str) -> None:
        """Take the last four strings of a record format."""
        words = dict(word.partition("=")[::2] for word in dialect.split())
        names = json.loads(columns)
        self._width = names if isinstance(names, int) else len(names)
        self._quotes, self._quote = quotes, words.get("quote", '"')
        self._max_cells = int(words.get("max-cells", 0))
        self._has_words = bool(words.keys() - {"ragged"})
        self._runs, self._backslash = "whitespace" in words, "backslash" in words
        self._delimiters = " \t" if self._runs else delimiter

    def cells(self, record: str) -> list[str]:
        cells, is_well_formed = self._cut(record, self._quotes)
        if self._quotes == "needed" and not self._has_words:
            bare = self._cut(record, "never")[0]
            fits = len(bare) == self._width != len(cells) and not re.search("[\r\n]", record)
            if fits or not is_well_formed:
                return bare
        return cells

    def _cut(self, record: str, quotes: str) -> tuple[list[str], bool]:
        """Return the cells, and whether each that starts with a quote is well formed."""
        quote, parts = re.escape(self._quote), re.escape(self._delimiters)
        # A backslash and what follows it are one unit, so that neither ends a cell.
        escape, other = (r"\\(?:\r\n|.|\Z)|", r"\\") if self._backslash else ("", "")
        spaces = " *" if quotes == "always" and " " not in self._delimiters else ""
        end = r"[ \t]*\Z" if self._runs else r"\Z"
        cells: list[str] = []
        rest, is_well_formed = record.lstrip(" \t") if self._runs else record, True
        while True:
            is_last = len(cells) + 1 == self._max_cells
            after = f"(?:(?P<end>{end})" + (")" if is_last else f"|[{parts}]{'+' * self._runs})")
            inside = f"(?:{escape}{quote * 2}|[^{other}{quote}])*"
            found = re.match(f"(?s)({spaces}){quote}({inside}){quote}{spaces}{after}", rest)
            is_well_formed &= bool(found) or not rest.startswith(self._quote)
            if found and self._encloses(found[2], quotes, is_last or bool(found[1])):
                cells.append(self._text(found[2], self._quote))
            else:
                unit = f"[^{other}]" if other else "."
                found = re.match(f"(?s)((?:{escape}{unit})*?){after}", rest)
                assert found, "any text is a cell"
                cells.append(self._text(found[1], ""))
            if found["end"] is not None:
                return cells, is_well_formed
            rest = rest[found.end() :]

    def _encloses(self, written: str, quotes: str, on_one_line: bool) -> bool:
        unescaped = re.sub(r"(?s)\\(\r\n|.)", "", written) if self._backslash else written
        on_one_line |= quotes == "needed" and self._has_words
        if quotes == "never" or (on_one_line and re.search("[\r\n]", unescaped)):
            return False
        reasons = set(f"{self._delimiters},{self._quote}\r\n")
        return quotes == "always" or written.startswith("\ufeff") or bool(reasons & set(written))

    def _text(self, written: str, quote: str) -> str:
        escapes = [r"\\([0btnvfrZ]|[^A-Za-z0-9\x80-\U0010ffff])"] if self._backslash else []
        escapes += [f"{re.escape(quote)}({re.escape(quote)})"] if quote else []
        pattern = "|".join(escapes) or "(?!)"
        return re.sub(pattern, lambda found: CONTROLS.get(found[0][1], found[0][1]), written)
