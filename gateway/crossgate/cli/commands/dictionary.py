"""`crossgate dictionary`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from crossgate.config.dialects import version_named
from crossgate.fix.dictionary import FIX44, FIXT11, VERSIONS, Dictionary, dictionary, stock_dictionary
from crossgate.fix.export import file_name, quickfix_files

from ..options import fail

_CHOICES = f"{', '.join(VERSIONS)} or {FIXT11} (the transport dictionary of the last three)"


def command(
    version: Annotated[str, typer.Option(metavar="V", help=f"{_CHOICES}.")] = FIX44,
    output_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write all that the version needs here, under QuickFIX's file names."),
    ] = None,
    stock: Annotated[bool, typer.Option("--stock", help="Leave out what the exchange adds to the standard.")] = False,
) -> None:
    """Print a QuickFIX data dictionary of the messages that the exchange reads and sends."""
    if not (named := version_named(version)):
        fail(f"--version: '{version}' is not served; use {_CHOICES}.")
    _export((stock_dictionary if stock else dictionary)(named), named, output_dir)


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
