"""`crossgate dictionary`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from crossgate.fix.dictionary import FIX42, FIX44, FIXT11, dictionary, stock_dictionary
from crossgate.fix.export import quickfix_files

from ..options import fail

# By a version's letters and digits, less "FIX": its BeginString, and the file that it names.
_VERSIONS = {
    "42": (FIX42, "FIX42.xml"),
    "44": (FIX44, "FIX44.xml"),
    "50SP2": (FIXT11, "FIX50SP2.xml"),
    "T11": (FIXT11, "FIXT11.xml"),
}
_CHOICES = "FIX.4.2, FIX.4.4, FIX.5.0SP2 (the application dictionary) or FIXT.1.1 (its transport dictionary)"


def command(
    version: Annotated[str, typer.Option(metavar="V", help=f"{_CHOICES}.")] = FIX44,
    output_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write all that the version needs here, under QuickFIX's file names."),
    ] = None,
    stock: Annotated[bool, typer.Option("--stock", help="Leave out what the exchange adds to the standard.")] = False,
) -> None:
    """Print a QuickFIX data dictionary of the messages that the exchange reads and sends."""
    key = re.sub(r"^FIX|[ ._-]", "", version.strip().upper())
    if key not in _VERSIONS:
        fail(f"--version: '{version}' is not served; use {_CHOICES}.")
    begin_string, file_name = _VERSIONS[key]
    files = quickfix_files((stock_dictionary if stock else dictionary)(begin_string))
    if output_dir:
        return _write(output_dir, files)
    sys.stdout.write(files[file_name])
    for other in files.keys() - {file_name}:
        print(
            f"crossgate: this is {file_name}; an engine also needs {other}. --output-dir writes both.", file=sys.stderr
        )


def _write(folder: Path, files: dict[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text)
            print(folder / name)
    except OSError as error:
        fail(f"Cannot write to {folder}: {error.strerror}.", 1)
