"""The exchange, as a test sees it."""

import asyncio
import os
import ssl
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self, TypedDict, Unpack

from ._api import Api, RemoteApi, segment, typed
from ._async_client import AsyncClient
from ._client import Client
from ._endpoint import TIMEOUT_S
from ._errors import Missing, Refused
from ._faults_and_counterparties import FaultsAndCounterparties
from ._fields import Fields
from ._market import Market
from ._message import Message
from ._pattern import Pattern, brief
from ._speeches import Speeches
from .records import Ending, Finding, Info, Port, PortName, Session

Direction = Literal["in", "out"]  # as the exchange sees it
_NONE: Fields = {}
_LONGEST_POLL_S = 60


class ClientOptions(TypedDict, total=False):
    """The keywords of `client` and `async_client`."""

    port: PortName
    target: str
    version: str
    password: str
    heartbeat: int
    timeout: float
    tls: ssl.SSLContext
    defaults: Fields


class Exchange(Market, FaultsAndCounterparties):
    """An exchange of the test's own, on free ports and with a manual clock; or, by `attach`, one that is running.

    Its verbs are those of the control API. One that the exchange refuses raises Refused.
    """

    host: str
    fix_port: int
    backup_fix_port: int | None
    url: str  # of the control API and the console
    token: str | None
    timeout = TIMEOUT_S  # how many seconds `expect` waits, here and in the clients that it makes

    def __init__(self, config: str | os.PathLike[str] | Mapping[str, Any] | None = None, **sections: Any) -> None:
        """`config` is a TOML file, TOML text or its tables. `sections` beat it, as in `rules={"ifus": "2013"}`."""
        from ._local import LocalApi, read_config  # the server is slow to import, and `attach` does without it

        api = LocalApi(read_config(config, sections))
        self._speeches = Speeches(api, api.dialect, api.dialects)
        self._begin(api, api.token, (api.fix_port, api.backup_fix_port), api.now)

    @classmethod
    def attach(
        cls, url: str, *, token: str | None = None, fix_port: int | None = None, backup_fix_port: int | None = None
    ) -> Self:
        """Closing it leaves the exchange running. Give a FIX port if a container maps it to another."""
        exchange, api = cls.__new__(cls), RemoteApi(url, token)
        info = api.one(Info, "GET", "info")
        exchange._speeches = Speeches(api, info.dialect, info.dialects)
        exchange._begin(api, token, (fix_port or info.fix_port, backup_fix_port or info.backup_fix_port), None)
        return exchange

    def _begin(
        self, api: Api, token: str | None, ports: tuple[int, int | None], clock: Callable[[], datetime] | None
    ) -> None:
        self._api, self._clock, self._is_closed = api, clock, False
        self.host, self.url, self.token = api.host, api.url, token
        self.fix_port, self.backup_fix_port = ports
        self._clients: list[Client] = []
        self._names = Counter[str]()
        self._read: set[int] = set()  # the messages that `expect` has taken
        self._accounted: list[Finding] = []
        self._before_reset: list[Finding] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._clients:
            self._clients.pop().close()
        self._api.close()
        self._is_closed = True

    def info(self) -> Info:
        return self._api.one(Info, "GET", "info")

    def reset(self, scope: Literal["markets", "all"] = "markets", *, report_cancels: bool = False) -> None:
        """Returns markets, faults, ports and clock to how they started. "all" also drops sessions and restarts ids.

        With `report_cancels`, each session is first told that its orders are cancelled.
        """
        self._before_reset = self._unexpected()
        self._api.call("POST", "reset", scope=scope, **({"report_cancels": True} if report_cancels else {}))
        self._accounted.clear()
        self._read.clear()
        if scope == "all":
            self._names.clear()
            while self._clients:
                self._clients.pop().close()

    # Sessions

    def client(self, name: str = "OMS", **options: Unpack[ClientOptions]) -> Client:
        """Logged on in its session's dialect, with both sequence numbers reset. It is closed with the exchange."""
        client = Client(self.host, name=name, **self._client_options(name, options))
        client.logon(reset=True)
        self._clients.append(client)
        return client

    def async_client(self, name: str = "OMS", **options: Unpack[ClientOptions]) -> AsyncClient:
        """For `async with`, which logs it on."""
        return AsyncClient(self.host, name=name, **self._client_options(name, options))

    def _client_options(self, name: str, options: ClientOptions) -> dict[str, Any]:
        ports = self._ports_from(options.get("port", "primary"))
        self._names[name] += 1  # a later client of the same name must not repeat the ids of an earlier one
        prefix = f"{self._names[name]}-" if self._names[name] > 1 else ""
        speech = self._speeches.of_client(name, options.get("target", "CROSSGATE"), options.get("version"))
        known = {"clock": self._clock, "_market_time": lambda: self.now, "_speech": speech}
        return {"timeout": self.timeout, "id_prefix": prefix, **known, **options, **ports}

    def _ports_from(self, first: PortName) -> dict[str, int | None]:
        """Where a client connects, and where it fails over to."""
        if first == "primary":
            return {"port": self.fix_port, "backup_port": self.backup_fix_port}
        if first != "backup":
            raise ValueError(f'port must be "primary" or "backup", not {first!r}.')
        if self.backup_fix_port is None:
            raise ValueError("The exchange has no backup port; set server.backup_fix_port.")
        return {"port": self.backup_fix_port, "backup_port": self.fix_port}

    def sessions(self) -> list[Session]:
        return self._api.every(Session, "sessions")

    def get_session(self, name: str) -> Session:
        return self._api.one(Session, "GET", f"sessions/{segment(name)}")

    def refused_logons(self) -> list[Ending]:
        return [typed(Ending, each) for each in self._api.call("GET", "sessions")["refused_logons"]]

    def set_sequence_numbers(
        self, session: str, *, next_in: int | None = None, next_out: int | None = None, version: str | None = None
    ) -> Session:
        """The exchange's own numbers; the client is not told. A session that has yet to log on needs its version."""
        path = f"sessions/{segment(session)}"
        return self._api.one(Session, "PATCH", path, next_in=next_in, next_out=next_out, version=version)

    # Ports

    def ports(self) -> list[Port]:
        return self._api.every(Port, "ports")

    def set_port(self, port: PortName, *, up: bool) -> Port:
        """A port that is down has ended its connections with no Logout, and refuses new ones."""
        return self._api.one(Port, "POST", f"ports/{segment(port)}", up=up)

    # The message journal

    def messages(
        self, *types: str, session: str | None = None, direction: Direction | None = None, search: str | None = None
    ) -> list[Message]:
        rows = self._api.pages("messages", type=types, session=session, direction=direction, search=search)
        return list(map(self._message, rows))

    def _message(self, row: Any) -> Message:
        message = Message()
        for field in _walk(row["fields"]):
            message.append_pair(field["tag"], field["value"])
        if "dialect" in row:  # an exchange of an earlier release has none
            message._speech = self._speeches.get(row["dialect"], row["application_version"])
        return message

    def expect(
        self,
        type: str,
        fields: Fields = _NONE,
        /,
        *,
        session: str | None = None,
        direction: Direction = "in",
        timeout: float | None = None,
        **named: Any,
    ) -> Message:
        """Waits until a client has sent a message that fits, and it has been served. Each is taken only once."""
        __tracebackhide__ = True
        pattern = self._pattern(type, {**fields, **named}, session)
        timeout = self.timeout if timeout is None else timeout
        others: list[Message] = []
        for number, message in self._follow(time.monotonic() + timeout, session=session, direction=direction):
            if pattern.matches(message):
                self._read.add(number)
                return message
            others.append(message)
        what = f"{'got' if direction == 'in' else 'sent'} no {pattern}" + (f" on {session}" if session else "")
        refusals = "".join(f"\nA Logon from {each.client} was refused: {each.reason}" for each in self.refused_logons())
        raise Missing(f"The exchange {what} within {timeout:g} s.\n{pattern.nearest_miss(others)}{refusals}")

    def _pattern(self, type: str, fields: Fields, session: str | None) -> Pattern:
        """In the first dialect that has all its names."""
        errors = []
        for speech in self._speeches.likely(session):
            try:
                return Pattern(type, fields, speech.dictionary)
            except ValueError as error:
                errors.append(error)
        raise errors[0]

    async def async_expect(
        self,
        type: str,
        fields: Fields = _NONE,
        /,
        *,
        session: str | None = None,
        direction: Direction = "in",
        timeout: float | None = None,
        **named: Any,
    ) -> Message:
        """`expect`, for when the sender runs on the test's own event loop."""
        __tracebackhide__ = True
        return await asyncio.to_thread(
            self.expect, type, fields, session=session, direction=direction, timeout=timeout, **named
        )

    def _follow(self, deadline: float, **filters: Any) -> Iterator[tuple[int, Message]]:
        seen = 0
        while True:
            for row in self._api.pages("messages", after=seen, **filters):
                if (seen := row["number"]) not in self._read:
                    yield seen, self._message(row)
            if (left_s := deadline - time.monotonic()) <= 0:
                return
            try:
                wait_s = float(min(left_s, _LONGEST_POLL_S))
                self._api.call("POST", "messages/wait", after=seen, timeout_seconds=wait_s, **filters)
            except Refused as refused:
                if refused.code != "NO_MATCH":
                    raise

    def transcript(self, session: str | None = None) -> str:
        """The journal with names and labels, a line for each message, in market time."""
        rows = list(self._api.pages("messages", session=session))
        width, arrows = max((len(row["session"]) for row in rows), default=0), {"in": "->", "out": "<-"}
        return "\n".join(
            f"{typed(datetime, row['time']):%H:%M:%S.%f}"[:-3]
            + f" {row['session']:<{width}} {arrows[row['direction']]} {brief(self._message(row))}"
            for row in rows
        )

    def start_recording(self) -> None:
        """For an attached exchange that is not recording. It resets everything first."""
        self.reset("all")
        self._api.call("POST", "recording")

    def save_recording(self, path: str | os.PathLike[str]) -> None:
        """Writes the run so far, for `crossgate replay`."""
        Path(path).write_bytes(self._api.raw("GET", "recording"))

    # Conduct

    def expect_violation(self, code: str) -> Finding:
        """Takes the oldest violation with this code. Under pytest, one that is not taken fails the test."""
        __tracebackhide__ = True
        waiting = self._unexpected()
        found = next((each for each in waiting if each.code == code), None)
        if found is None:
            others = "".join(f"\n  {each.code}: {each.note}" for each in waiting)
            raise Missing(f"There is no {code} violation" + (f", but there is:{others}" if others else "."))
        self._accounted.append(found)
        return found

    def _unexpected(self) -> list[Finding]:
        waiting = self._before_reset + (self.findings(kind="violation") if self._api.may_have_findings() else [])
        for each in self._accounted:  # one at a time, since after a reset an equal one can happen again
            if each in waiting:
                waiting.remove(each)
        return waiting

    def _take_unexpected(self) -> list[Finding]:
        waiting = self._unexpected()
        self._accounted += waiting
        return waiting


def _walk(fields: list[Any]) -> Iterator[Any]:
    for field in fields:
        yield field
        for entry in field["entries"]:
            yield from _walk(entry)
