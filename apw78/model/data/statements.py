"""AMPL data statements to data assignments, grouped by what the declarations say."""

from collections.abc import Iterator

from apw78.arrays import Column
from apw78.errors import suggest
from apw78.model.data.assignment import DataAssignment, InText, Rank
from apw78.model.data.atoms import atom_in, column_in
from apw78.model.data.members import Atom, column_of
from apw78.model.data.plain_rows import PlainRows
from apw78.model.language import syntax as s
from apw78.model.language.parser.data_section import PlainValues
from apw78.model.language.source import Token
from apw78.model.language.symbol_table import SymbolTable

_DECLARE = "Declare it in the model. After data, 'model;' goes back to declarations."
Entry = tuple[list[Token], Token]  # the key, and the value or mark
Records = list[Token | s.Template | s.Header]


def assignments_in(statement: s.Data, symbol_table: SymbolTable) -> Iterator[DataAssignment]:
    for name in filter(None, [*statement.names, statement.keys_into]):
        wanted_set = statement.kind == "set" or name is statement.keys_into
        if name.text not in symbol_table.entities:
            remedy = suggest(name.text, symbol_table.entities) or _DECLARE
            raise name.error(f"there is data for '{name.text}', which is not declared", remedy)
        if isinstance(symbol_table.entities[name.text], s.SetDeclaration) != wanted_set:
            raise name.error(f"'{name.text}' is {'not ' * wanted_set}declared as a set")
    if statement.kind == "set":
        yield _set_assignment(statement, symbol_table)
        return
    dimension = symbol_table.dimensions.subscripts(statement.names[0].text)
    rows = _rows(statement, statement.records, dimension, len(statement.names))
    if statement.keys_into:
        yield rows.members(statement.keys_into)
    for column, name in enumerate(statement.names):
        if symbol_table.dimensions.subscripts(name.text) != dimension:
            raise name.error(f"'{name.text}' has other subscripts than '{statement.names[0].text}'")
        yield rows.values(name, column)
        if default := statement.default:
            value = column_of([atom_in(default)]).reshape(())
            yield DataAssignment(name.text, None, value, Rank.IMPLIED, InText(default))


class _Entries:
    """As `PlainRows`, for a statement of any form."""

    def __init__(self, entries: list[Entry], width: int, per_key: int) -> None:
        self._entries, self._width, self._stride = entries, width, max(per_key, 1)

    def members(self, name: Token, subscript: tuple[Atom, ...] = ()) -> DataAssignment:
        rows = self._entries[:: self._stride]
        places = InText(name, [value for _, value in rows])
        return DataAssignment(name.text, self._keys(rows), None, Rank.DATA, places, subscript)

    def values(self, name: Token, column: int) -> DataAssignment:
        rows = [entry for entry in self._entries[column :: self._stride] if entry[1].text != "."]
        tokens = [value for _, value in rows]
        values = column_in([token.text for token in tokens])
        return DataAssignment(name.text, self._keys(rows), values, Rank.DATA, InText(name, tokens))

    def _keys(self, rows: list[Entry]) -> tuple[Column, ...]:
        return tuple(column_in([key[part].text for key, _ in rows]) for part in range(self._width))


def _rows(statement: s.Data, records: Records, width: int, per_key: int) -> _Entries | PlainRows:
    if records and isinstance(plain := records[-1], PlainValues):
        if len(records) == 1 and width and not len(plain.words) % (width + per_key):
            return PlainRows(plain, width, per_key)
        records = [*records[:-1], *plain.tokens()]
    return _Entries(list(_entries(statement, records, width, per_key)), width, per_key)


def _set_assignment(statement: s.Data, symbol_table: SymbolTable) -> DataAssignment:
    name, records, subscript = statement.names[0], statement.records, []
    if statement.in_columns or statement.default:
        raise statement.at.error("a set's data is a list of members", "Write 'set NAME := a b c;'.")
    if records and isinstance(records[0], s.Template) and records[0].at.text == "[":
        subscript, records = [atom_in(token) for token in records[0].entries], records[1:]
    arity = symbol_table.dimensions.arity(name.text)
    return _rows(statement, records, arity, 0).members(name, tuple(subscript))


def _entries(statement: s.Data, records: Records, width: int, per_key: int) -> Iterator[Entry]:
    """`per_key` values follow each key in a list: none for a set, several for columns."""
    template: list[Token | None] = [None] * width
    header: list[Token] | None = None
    transposed = False
    group: list[Token] = []
    for record in records:
        free = template.count(None)
        if isinstance(record, Token):
            group.append(record)
            if header is not None and len(group) == free - 1 + len(header):
                yield from _table_row(group, header, template, transposed, per_key == 0)
                group = []
            elif header is None and len(group) == free + per_key:
                key = _filled(template, group)
                yield from ((key, value) for value in group[free:] or group[:1])
                group = []
            continue
        _require_complete(group, statement, width)
        if isinstance(record, s.Header):
            if free < 2 or per_key > 1:
                raise record.at.error(
                    f"a table needs two subscripts; '{statement.names[0].text}' has {free} here",
                    "Is a ';' missing above?",
                )
            header = record.labels
        elif [token.text for token in record.entries] == ["tr"] and width > 1:
            transposed = True
        elif len(record.entries) != width:
            raise record.at.error(
                f"'{statement.names[0].text}' needs {width} parts here, not {len(record.entries)}",
                "For a set of tuples, declare 'dimen' or 'within'." if per_key == 0 else "",
            )
        else:
            template = [None if token.text == "*" else token for token in record.entries]
            header, transposed = None, False
            if per_key == 0 and None not in template:
                yield record.entries, record.at
                template = [None] * width
    _require_complete(group, statement, width)


def _table_row(
    row: list[Token],
    header: list[Token],
    template: list[Token | None],
    transposed: bool,
    marks: bool,
) -> Iterator[Entry]:
    labels, cells = row[: -len(header)], row[-len(header) :]
    for column, cell in zip(header, cells, strict=True):
        if marks and cell.text not in ("+", "-"):
            raise cell.error(f"a set's table holds '+' and '-', not '{cell.text}'")
        if not marks or cell.text == "+":
            yield _filled(template, [column, *labels] if transposed else [*labels, column]), cell


def _filled(template: list[Token | None], tokens: list[Token]) -> list[Token]:
    given = iter(tokens)
    return [part or next(given) for part in template]


def _require_complete(group: list[Token], statement: s.Data, width: int) -> None:
    if group:
        raise group[0].error(
            f"the last entry in the data for '{statement.names[0].text}' is incomplete",
            f"Each key has {width} part{'s' * (width != 1)}. Write '.' to leave a value out.",
        )
