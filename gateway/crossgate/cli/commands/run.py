"""`crossgate run`."""

from pathlib import Path
from typing import Annotated

import typer

from crossgate.config import Config
from crossgate.server.errors import ServerError
from crossgate.server.server import run

from ..options import fail, with_exchange_flags


@with_exchange_flags(fix_port=0, http_port=0, log_level="warning")
def command(
    config: Config,
    words: Annotated[list[str], typer.Argument(metavar="COMMAND", help="A program and its arguments, after --.")],
    report_dir: Annotated[
        Path,
        typer.Option(
            "--report-dir",
            metavar="DIR",
            envvar="CROSSGATE_REPORT_DIR",
            help="For the reports and the recording. Default: crossgate-run.",
            show_default=False,
        ),
    ] = Path("crossgate-run"),
) -> None:
    """Run a command beside a new exchange, and audit all that it sends.

    The ports are free ones unless you set them. The command gets CROSSGATE_HOST, CROSSGATE_FIX_PORT and CROSSGATE_URL.

    Exits with the command's status if that is not 0; else with 1 for a violation, a Reject, or no logon at all.
    """
    from ..audited_run import audited_run

    try:
        status = run(audited_run(config, words, report_dir))
    except ServerError as error:
        fail(error)
    raise typer.Exit(status)
