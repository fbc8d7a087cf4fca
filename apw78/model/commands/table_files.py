"""Which file a `table` stands for, and where in it the columns are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path, PurePath

from apw78.errors import suggest
from apw78.model.commands.items import frames_of
from apw78.model.commands.reading import words_in
from apw78.model.commands.tables import Transfer
from apw78.model.commands.workspace import Workspace
from apw78.model.data.atoms import atom_in
from apw78.model.data.members import spell
from apw78.model.data.tabular.layouts import sheets_in
from apw78.model.data.tabular.sheet import Cell, Sheet
from apw78.model.interpreter.frame import Frame
from apw78.model.interpreter.values import at_row
from apw78.model.language import commands as c
from apw78.model.language import syntax as s
from apw78.model.language.decoding import read_source
from apw78.model.language.source import Source

_HANDLERS = {"csv": ".csv", "amplcsv": ".csv", "amplxl": ".xlsx", "odbc": "", "tableproxy": ""}
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm")
_FLAGS = ("2d", "verbose", "overwrite")


@dataclass(frozen=True)
class Location:
    file: str
    sheet: str
    is_matrix: bool  # the members of the last key are the headings

    @property
    def is_workbook(self) -> bool:
        return self.file.lower().endswith((".xlsx", ".xlsm"))


def location_of(transfer: Transfer, store: Workspace) -> Location:
    table, frame = transfer.table, transfer.frame
    strings = [spell(at_row(store.constant(one, frame), 0)) for one in table.strings]
    handlers = list(takewhile(lambda text: text.lower() in _HANDLERS, strings))
    rest = strings[len(handlers) :]
    names = [text for text in rest if "=" not in text and text.lower() not in _FLAGS]
    usual = _HANDLERS[handlers[-1].lower()] if handlers else ".tab"
    file = names.pop(0) if names and (usual == ".csv" or "." in names[0]) else table.name + usual
    if usual != ".csv" and PurePath(file).suffix.lower() not in _FILE_SUFFIXES:
        raise (table.strings[0] if strings else table).at.error(
            f"the table '{table.name}' is not in a CSV, .xlsx or .tab file",
            "Databases are not supported. Name a file, as in 'amplcsv' 'file.csv'.",
        )
    return Location(file, names[0] if names else table.name, "2d" in map(str.lower, rest))


def sheets_of(path: Path, encoding: str | None) -> tuple[list[Sheet], list[str]]:
    """A .tab file has a line of counts, and then words as in a data statement."""
    if path.suffix.lower() != ".tab":
        return sheets_in(path, encoding)
    rows: dict[int, list[Cell]] = {}
    for line, text in enumerate(read_source(path, encoding).text.splitlines(), 1):
        cells = [atom_in(word) for word in words_in(Source("", text))]
        if cells and cells[0] != "ampl.tab":
            rows[line] = cells
    return [Sheet(str(path), path.stem, list(rows.values()), list(rows))], []


def columns_of(
    fields: Sequence[s.Node], frame: Frame, store: Workspace, rows: s.Braces | None = None
) -> Iterator[tuple[str, c.Field, Frame, s.Braces | None]]:
    """Each column's heading and field, the dummies that it has, and any indexing of its rows."""
    for field in fields:
        if isinstance(field, c.Columns):
            for own in frames_of(field.indexing, frame, store):
                yield from columns_of(field.items, own, store, rows)
        elif isinstance(field, c.Group):
            yield from columns_of(field.items, frame, store, field.indexing)
        elif isinstance(field, c.Field):
            yield heading_of(field, frame, store), field, frame, rows


def heading_of(field: c.Field, frame: Frame, store: Workspace) -> str:
    return spell(at_row(store.constant(field.heading, frame), 0))


@dataclass(frozen=True)
class Area:
    """The cells of one table in a sheet, which may hold others."""

    sheet: Sheet
    header: int
    columns: dict[str, int]  # by the headings that were asked for
    rows: list[int]


def find_area(
    sheets: Sequence[Sheet], location: Location, headings: Sequence[str], table: c.Table
) -> Area:
    """In the sheet of that name, or else in the only one that has these headings."""
    named = [one for one in sheets if one.title.casefold() == location.sheet.casefold()]
    areas = [area for sheet in named or sheets if (area := _area_in(sheet, headings))]
    if len(areas) > 1:
        raise table.at.error(
            f"'{location.file}' has no sheet '{location.sheet}', and several with these columns",
            "Name the sheet after the file.",
        )
    if areas:
        return areas[0]
    found = [spell(cell) for sheet in named or sheets for row in sheet.rows[:50] for cell in row]
    folded = set(map(str.casefold, found))
    missing = [heading for heading in headings if heading.casefold() not in folded]
    if not missing:
        raise table.at.error(f"no row of '{location.file}' has all headings of '{table.name}'")
    raise table.at.error(
        f"'{location.file}' has no column '{missing[0]}'",
        suggest(missing[0], found) or "For another heading, write 'name ~ heading'.",
    )


def _area_in(sheet: Sheet, headings: Sequence[str]) -> Area | None:
    for header, cells in enumerate(sheet.rows):
        texts = list(map(spell, cells))
        # A file may have both `x` and `X`, so an exact match comes first.
        matches = [
            [k for k, text in enumerate(texts) if text == heading]
            or [k for k, text in enumerate(texts) if text.casefold() == heading.casefold()]
            for heading in headings
        ]
        if headings and all(matches):
            # Of tables side by side, the keys are those nearest on the left of the values.
            last = matches[-1][0]
            chosen = [max((k for k in own if k <= last), default=own[0]) for own in matches]
            sheet.headings = dict(enumerate(texts))
            columns = dict(zip(headings, chosen, strict=True))
            return Area(sheet, header, columns, _rows_below(sheet, header, chosen))
    return None


def _rows_below(sheet: Sheet, header: int, columns: list[int]) -> list[int]:
    """In a workbook, an empty row ends a table."""
    rows = []
    for row in range(header + 1, len(sheet.rows)):
        is_empty = all(sheet.cell(row, column) == "" for column in columns)
        if sheet.tab and (is_empty or sheet.lines[row] > sheet.lines[row - 1] + 1):
            break
        rows += [row] * (not is_empty)
    return rows
