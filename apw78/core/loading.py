"""Files and model text into an `Instance`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter

from apw78.core.instance import Instance
from apw78.errors import ModelError
from apw78.model.data.batch import Batch
from apw78.model.language.decoding import read_source, source_from_text
from apw78.model.language.parser.statements import parse_data, parse_model
from apw78.model.language.source import Source
from apw78.model.language.symbol_table import SymbolTable
from apw78.model.language.syntax import Entity
from apw78.model.nl.header import has_header
from apw78.process_state import paused_collection

FileName = str | os.PathLike[str]
_MODEL_SUFFIXES = (".apw", ".mod", ".nl")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
_ORDER = "Give one model first, then its data: .dat, .csv or .xlsx."


def read_model_file(file: FileName, encoding: str | None = None) -> Source:
    if _suffix(file) in TABLE_SUFFIXES:
        raise ModelError("this is a table, not a model", _ORDER, os.fspath(file), 1, 1)
    if _suffix(file) == ".nl":
        remedy = "`apw78 solve` and `apw78.load` read it."
        raise ModelError("an .nl file has no text of a model", remedy, os.fspath(file), 1, 1)
    return read_source(os.fspath(file), encoding)


def instance_from_file(
    file: FileName, data: Sequence[FileName] = (), relax: bool = False, encoding: str | None = None
) -> Instance:
    if _suffix(file) != ".nl":
        return instance_from_source(read_model_file(file, encoding), data, relax)
    if data:
        cause = "an .nl file has all its data in it, and takes no more"
        remedy = "The names in its .row and .col are found without being given."
        raise ModelError(cause, remedy, os.fspath(file), 1, 1)
    from apw78.model.nl.reader import read_nl

    began, name = perf_counter(), os.fspath(file)
    model = Instance(name, read_nl(name, relax, encoding).expansion, relax=relax)
    model.build_seconds = perf_counter() - began
    return model


def source_of(text: str, encoding: str | None = None) -> Source:
    if not isinstance(text, str):
        cause = f"expected the text of a model, not a value of type {type(text).__name__}"
        raise ModelError(cause, "apw78.load reads a file.")
    return replace(source_from_text("<text>", text), encoding=encoding)


def instance_from_source(
    source: Source,
    data: Sequence[FileName] = (),
    relax: bool = False,
    outside: Sequence[Entity] = (),
) -> Instance:
    """The `encoding` of the model holds for its data too.

    The declarations from `outside` are added to it, or give its own their indexing.
    """
    for file in data:
        if _suffix(file) in _MODEL_SUFFIXES:
            raise ModelError("this is a second model, not data", _ORDER, os.fspath(file), 1, 1)
    statements = tuple(
        read_source(os.fspath(f), source.encoding) for f in data if _suffix(f) == ".dat"
    )
    model = Instance(source.name, partial(_symbol_table, source, statements, outside), relax=relax)
    tables = Batch()
    for file in data:
        if _suffix(file) != ".dat":
            from apw78.model.data.tabular.layouts import read_table_file

            tables.extend(read_table_file(model.symbol_table, os.fspath(file), source.encoding))
    return model.with_batch(tables)


@paused_collection()
def _symbol_table(model: Source, data: Sequence[Source], outside: Sequence[Entity]) -> SymbolTable:
    if has_header(model.text[:1000].encode(errors="replace")):
        raise model.error(0, "this is an .nl file", "Give it as a file whose name ends in .nl.")
    statements = parse_model(model)
    if not statements:
        raise model.error(0, "this model is empty", "Begin with a variable: 'var x'.")
    added = {entity.name: entity for entity in outside}
    for own in statements:
        if isinstance(own, Entity) and own.name in added:
            own.indexing = added.pop(own.name).indexing
    given = (node for source in data for node in parse_data(source))
    return SymbolTable([*added.values(), *statements, *given])


def _suffix(file: FileName) -> str:
    if not isinstance(file, str | os.PathLike):
        cause = f"expected the name of a file, not a value of type {type(file).__name__}"
        raise ModelError(cause, "Values from Python go in params=.")
    return Path(file).suffix.lower()
