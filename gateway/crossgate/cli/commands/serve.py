"""`crossgate serve`."""

from crossgate.config import Config
from crossgate.server.errors import ServerError
from crossgate.server.server import run
from crossgate.server.tuning.busy_poll import BusyPoll
from crossgate.server.tuning.gc_schedule import GcSchedule, automatic_collection_off

from ..options import fail, with_exchange_flags
from ..running import running


@with_exchange_flags()
def command(config: Config) -> None:
    """Run the exchange until it is interrupted."""
    try:
        with automatic_collection_off():
            run(_serve(config))
    except ServerError as error:
        fail(error, 1)


async def _serve(config: Config) -> None:
    async with running(config) as server:
        GcSchedule(server.gateway).start()
        BusyPoll(server.gateway)
        await server.stopping.wait()
