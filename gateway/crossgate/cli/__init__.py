"""The `crossgate` command. Its flags are public; these modules are not."""

import gc
import importlib
import io
import pkgutil
import sys
from typing import Annotated, Any

import typer

from crossgate import __version__

from . import commands


def _version(asked: bool) -> None:
    if asked:
        print(f"crossgate {__version__}")
        raise typer.Exit


def _crossgate(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An ICE-style futures exchange, for testing order management systems over FIX."""


def _show_switches_bare(command: Any) -> None:
    """Typer's help would put <bool> after each, its own --help included, as though it took a value."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _show_switches_bare(each)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names from files and clients may not fit the locale
    app = typer.Typer(callback=_crossgate, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    gc.disable()  # imports make no garbage, and looking for it is a tenth of start-up
    # Only the command that was asked for is imported, which keeps start-up short.
    for name in [name for name in names if [name] == sys.argv[1:2]] or names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    gc.freeze()
    gc.enable()
    root = typer.main.get_command(app)
    _show_switches_bare(root)
    try:
        root(prog_name="crossgate")
    finally:
        gc.freeze()  # or all that is left would be searched and taken apart at the exit
