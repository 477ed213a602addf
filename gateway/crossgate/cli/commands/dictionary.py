"""`crossgate dictionary`."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from crossgate.config import Config, engine_settings
from crossgate.config.dialects import version_named
from crossgate.fix.dictionary import (
    FIX44,
    FIXT11,
    VERSIONS,
    Dictionary,
    Field,
    Layout,
    Slot,
    dictionary,
    stock_dictionary,
)
from crossgate.fix.export import file_name, quickfix_files
from crossgate.translate.dialect import Dialect, Dialects
from crossgate.translate.dialect.amending import ENVELOPE
from crossgate.translate.dialect.checking import check
from crossgate.translate.dialect.conformance import sent
from crossgate.translate.dialect.registry import versions_of

from ..options import fail, read_config
from .decode import ConfigOption, DialectOption

_CHOICES = f"{', '.join(VERSIONS)} or {FIXT11} (the transport dictionary of the last three)"
# The exchange's own codes, which a message can require, and so has even if a venue's dictionary lacks the value.
_ALWAYS_CODED = (20, 39, 102, 103, 150, 269, 279, 297, 323, 326, 373, 380, 434, 531, 560, 658, 749, 750)


def command(
    version: Annotated[
        str | None, typer.Option(metavar="V", help=f"{_CHOICES}. Default: the dialect's, or {FIX44}.")
    ] = None,
    output_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write all that the version needs here, under QuickFIX's file names."),
    ] = None,
    stock: Annotated[bool, typer.Option("--stock", help="Leave out what the exchange adds to the standard.")] = False,
    dialect: DialectOption = None,
    config_file: ConfigOption = None,
) -> None:
    """Print a QuickFIX data dictionary of the messages that the exchange reads and sends."""
    named = None if version is None else version_named(version)
    if version is not None and not named:
        fail(f"--version: '{version}' is not served; use {_CHOICES}.")
    if dialect is None and config_file is None:
        return _export((stock_dictionary if stock else dictionary)(named or FIX44), named or FIX44, output_dir)
    if stock:
        fail("--stock is the standard alone, so it does not go with --dialect or --config.")
    spoken = _dialect(read_config(config_file, {"dialect": dialect}), named)
    _export(_both_ways(spoken), named or spoken.dictionary.version, output_dir)


def _dialect(config: Config, version: str | None) -> Dialect:
    dialects, name = Dialects(config, engine_settings(config).products), config.fix.dialect
    own = dialects.configs[name].version
    if version and not {*versions_of(version)} & {*versions_of(own)}:
        fail(f"--version: the dialect {name} is for {own}, not {version}.")
    if problems := check(dialects).problems:
        fail("\n".join(problems))
    return dialects.spoken(None, version or own or FIX44)


def _both_ways(dialect: Dialect) -> Dictionary:
    """An engine has one dictionary for both directions, so this allows all that the exchange sends too."""
    known = dialect.dictionary
    if dialect.is_plain:
        return known
    layouts, fields = {}, dict[int, Field]()
    for msg_type in known.message_names:
        layout = {tag: slot for tag, slot in (known.layout(msg_type) or {}).items() if tag not in known.header}
        rules = [rule for rule in dialect.rules if rule.is_for(msg_type)]
        omitted = {tag for rule in rules for tag in rule.omit}
        for kind in sent().message_names:  # a report is listed by its kinds
            if msg_type == (kind if len(kind) <= 2 else "8"):
                layout = _relaxed(layout, sent().layout(kind) or {}, omitted)
        layouts[msg_type] = layout
    for tag, value in _values_sent(dialect):
        if field := fields.get(tag) or known.field(tag):
            fields[tag] = _allowing(field, value)
    header = {tag: Slot(slot.required and tag in ENVELOPE, slot.group) for tag, slot in known.header.items()}
    return known.amended(list(fields.values()), layouts, header)


def _relaxed(layout: Layout, ours: Layout, omitted: set[int]) -> Layout:
    """It requires only what is always sent."""
    result = {}
    for tag, slot in layout.items():
        own = ours.get(tag, Slot(False))
        is_sent = own.required and omitted.isdisjoint((tag, next(iter(slot.group or [tag]))))
        result[tag] = Slot(slot.required and is_sent, slot.group and _relaxed(slot.group, own.group or {}, omitted))
    return result


def _values_sent(dialect: Dialect) -> Iterator[tuple[int, str | None]]:
    """Those that the dictionary may lack. None is any text."""
    for rule in dialect.rules:
        for tag, parts in rule.texts.items():
            yield tag, "".join(map(str, parts)) if all(isinstance(part, str) for part in parts) else None
    yield from ((tag, None) for tag in dialect.id_forms)
    standard = dictionary(dialect.dictionary.version)
    for field in filter(None, map(standard.field, _ALWAYS_CODED if dialect.dictionary.is_venues else ())):
        yield from ((field.tag, dialect.their_value(field.tag, value)) for value in field.labels)


def _allowing(field: Field, value: str | None) -> Field:
    if value is None or not re.fullmatch(field.format[0], value):
        return field if field.is_data else replace(field, type="string", labels={})
    if not field.labels or value in field.labels:
        return field
    return replace(field, labels=field.labels | {value: f"value_{len(field.labels)}"})


def _export(known: Dictionary, version: str, output_dir: Path | None) -> None:
    """`version` says which file to print: the dictionary's own, or FIXT11 for its transport."""
    files, name = quickfix_files(known), file_name(version)
    if output_dir:
        return _write(output_dir, files)
    sys.stdout.write(files[name])
    for other in files.keys() - {name}:
        print(f"crossgate: this is {name}; an engine also needs {other}. --output-dir writes both.", file=sys.stderr)


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)
            print(folder / name)
    except OSError as error:
        fail(f"Cannot write to {folder}: {error.strerror}.", 1)
