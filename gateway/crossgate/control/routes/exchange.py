"""The exchange as a whole: its health, its settings, a reset, and market time."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from crossgate import __version__
from crossgate.config.values import MarketTime, instant_ns, modest
from crossgate.fix.dictionary.versions import BEGIN_STRINGS, VERSIONS
from crossgate.server.gateway import Gateway
from crossgate.server.listing import sample_symbols
from crossgate_engine.commands import CancelAll
from crossgate_engine.reference.calendar import LATEST_NS, SECOND_NS, moment_text, time_text

from ..access import LiveGateway, ThisCall, checked_turn, submit
from ..errors import ApiError
from ..requests import Body
from ..routing import Router

router = Router(prefix="/v1", tags=["exchange"])


class Health(BaseModel):
    """Whether all is well."""

    status: Literal["ok", "degraded"] = Field(description="`degraded`: trading goes on, but a log cannot be written.")
    failing_logs: dict[str, str] | None = Field(default=None, description="Why, for each one that fails.")


class Info(BaseModel):
    """How to connect to the exchange, and the settings in force."""

    version: str
    run_id: str = Field(description="Changes when the process restarts.")
    id_series: str = Field(
        description="Changes when ids start again from 1. Sent back as the header `Crossgate-Id-Series`, it has a call "
        "refused once they have."
    )
    host: str
    fix_port: int
    backup_fix_port: int | None = Field(default=None, description="Only if there is one.")
    http_port: int
    tls: bool
    fix_versions: list[str] = Field(description="The values of BeginString(8) that are served.")
    application_versions: list[str] = Field(description="Every version, with each of those that FIXT.1.1 carries.")
    dialect: str = Field(description="That of a session which is given no other.")
    dialects: dict[str, str | None] = Field(
        description="Those that differ from the exchange's own FIX, each with its version if it has one."
    )
    any_comp_ids: bool = Field(description="False if only the configured sessions may log on.")
    now: str
    clock: Literal["real", "manual"]
    speed: str = Field(description="Seconds of market time in one of wall time: 0 for a manual clock.")
    hours: Literal["always", "exchange"]
    conduct: Literal["reject", "flag"]
    rulebooks: dict[str, str] = Field(description="The title of the one in force, by venue.")
    sample_symbols: list[str]


class Reset(Body):
    """How much to reset. With `markets`, sessions stay logged on and no id repeats."""

    scope: Literal["markets", "all"] = "markets"
    report_cancels: bool = Field(default=False, description="First tell each session that its orders are cancelled.")


class Advance(Body):
    """How far to move market time. Give either `seconds` or `to`."""

    seconds: Annotated[Decimal | None, AfterValidator(modest)] = Field(default=None, ge=0, le=10**10, examples=[5])
    to: MarketTime | None = None


class Clock(BaseModel):
    """Market time."""

    now: str
    paused: bool

    @staticmethod
    def of(gateway: Gateway) -> "Clock":
        return Clock(now=time_text(gateway.now_ns), paused=gateway.clocks.market.is_paused)


@router.get("/health", response_model_exclude_none=True)
async def health(gateway: LiveGateway) -> Health:
    """200 once the exchange is ready. It needs no token."""
    failing = gateway.failing_logs
    return Health(status="degraded", failing_logs=failing) if failing else Health(status="ok")


@router.get("/info", response_model_exclude_none=True)
async def info(gateway: LiveGateway, call: ThisCall) -> Info:
    """How to connect, and the settings in force."""
    server, config, engine = call.server, gateway.config, gateway.engine
    with checked_turn(gateway):
        id_series = gateway.id_series()
    return Info(
        version=__version__,
        run_id=call.run_id,
        id_series=id_series,
        host=config.server.host,
        fix_port=server.fix_port,
        backup_fix_port=server.backup_fix_port,
        http_port=server.http_port,
        tls=config.server.tls_cert is not None,
        fix_versions=list(BEGIN_STRINGS),
        application_versions=list(VERSIONS),
        dialect=config.fix.dialect,
        dialects={each.name: each.config.version for each in gateway.dialects.others()},
        any_comp_ids=not config.sessions,
        now=time_text(gateway.now_ns),
        clock=config.market.clock,
        speed="0" if gateway.clocks.market.is_manual else f"{config.market.speed:f}",
        hours=config.market.hours,
        conduct=config.rules.conduct,
        rulebooks={
            product.venue: product.rulebook.title for product in reversed(list(engine.settings.products.values()))
        },
        sample_symbols=sample_symbols(engine),
    )


@router.post("/reset")
async def reset(gateway: LiveGateway, body: Reset | None = None) -> Clock:
    """Returns the markets, findings, faults, counterparties, ports and clock to how they started.

    It erases the events and the FIX messages too. Sessions stay logged on and no id repeats, unless `scope` is `all`.
    """
    if body and body.report_cancels:
        submit(gateway, CancelAll())
    with checked_turn(gateway):
        gateway.reset(everything=body is not None and body.scope == "all")
    return Clock.of(gateway)


@router.get("/clock")
async def read_clock(gateway: LiveGateway) -> Clock:
    """Market time."""
    return Clock.of(gateway)


@router.post("/clock/advance")
async def advance_clock(gateway: LiveGateway, body: Advance) -> Clock:
    """Moves market time forwards, by `seconds` or `to` an instant, on either clock. All that falls due happens."""
    if (body.seconds is None) == (body.to is None):
        raise ApiError(422, "BAD_REQUEST", "Give either seconds or to.")
    with checked_turn(gateway):
        target_ns = instant_ns(body.to) if body.to else gateway.now_ns + round((body.seconds or 0) * SECOND_NS)
        if not gateway.now_ns <= target_ns < LATEST_NS:
            problem = f"market time is {moment_text(gateway.now_ns, up=True)}, and moves only forwards, up to 2090."
            raise ApiError(422, "BAD_TIME", f"{'to' if body.to else 'seconds'}: {problem}")
        gateway.advance_to(target_ns)
        # `to` is read to the microsecond, and would stop just short of a real clock's deadline, which is finer.
        while body.to and (due_ns := gateway.pipeline.next_due_ns) is not None and due_ns < target_ns + 1000:
            gateway.advance_to(due_ns)
    return Clock.of(gateway)


@router.post("/clock/pause")
async def pause_clock(gateway: LiveGateway) -> Clock:
    """Stops market time, and every window with it. Orders are still taken, and heartbeats keep to wall time."""
    return _pause(gateway, True)


@router.post("/clock/resume")
async def resume_clock(gateway: LiveGateway) -> Clock:
    """Lets market time run on from where it stands."""
    return _pause(gateway, False)


def _pause(gateway: Gateway, paused: bool) -> Clock:
    if gateway.clocks.market.is_manual:
        raise ApiError(409, "MANUAL_CLOCK", "A manual clock never runs by itself; POST /v1/clock/advance moves it.")
    if paused and gateway.clocks.market.times_an_oms:
        why = "This certification case times the OMS, whose own clock would run on."
        raise ApiError(409, "CASE_IS_TIMED", f"{why} Market time can be paused once the case has ended.")
    with checked_turn(gateway):
        gateway.pause_clock(paused)
    return Clock.of(gateway)
