"""`crossgate dictionary`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from crossgate.config import Config
from crossgate.config.dialects import version_named
from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.export import file_name, quickfix_files
from crossgate.fix.dictionary.model import Dictionary
from crossgate.fix.dictionary.versions import FIX44, FIXT11, VERSIONS
from crossgate.translate.dialect import Dialect, Dialects
from crossgate.translate.dialect.checking import check
from crossgate.translate.dialect.exporting import both_ways
from crossgate.translate.dialect.registry import versions_of

from ..logs import ConfigOption, DialectOption
from ..options import fail, read_config

_CHOICES = f"{', '.join(VERSIONS)} or {FIXT11} (the transport dictionary of the last three)"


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
    _export(both_ways(spoken), named or spoken.dictionary.version, output_dir)


def _dialect(config: Config, version: str | None) -> Dialect:
    dialects, name = Dialects.of(config), config.fix.dialect
    own = dialects.configs[name].version
    if version and not {*versions_of(version)} & {*versions_of(own)}:
        fail(f"--version: the dialect {name} is for {own}, not {version}.")
    if problems := check(dialects).problems:
        fail("\n".join(problems))
    return dialects.spoken(None, version or own or FIX44)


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
