"""`crossgate serve`."""

from crossgate.config import Config
from crossgate.server.collector import Collector, automatic_collection_off
from crossgate.server.errors import ServerError
from crossgate.server.server import run
from crossgate.server.vigil import Vigil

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
        Collector(server.gateway).start()
        Vigil(server.gateway)
        await server.stopping.wait()
