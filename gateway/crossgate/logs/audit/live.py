"""Audits an exchange while it runs.

A log alone would mislead here: it shows no reset, no move of a manual clock, and no fault that a test asked for.
So the findings are the exchange's own, and the log only supplies the messages that the reports show.
"""

import contextlib
from collections.abc import Iterable
from typing import Literal

from crossgate.fix import msg_types, tags
from crossgate.fix.archive import DamagedFrame
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Message
from crossgate.server.faults import Faults
from crossgate.server.faults.kinds import Send
from crossgate.server.gateway import Gateway
from crossgate.server.observers import Observer
from crossgate.translate.participant import Participant
from crossgate_engine import events as e
from crossgate_engine.commands import Command
from crossgate_engine.refusals import Refusal

from ..log import Log
from ..values import fields_of, whole
from .faults import REJECTS, RULES, reject_text
from .findings import Finding, Findings
from .results import Audit
from .timelines import Timelines


class LiveAudit(Observer):
    """Collects conduct findings, and Rejects in either direction."""

    def __init__(self, gateway: Gateway, faults: Faults) -> None:
        self.logons = self.heard = 0  # `heard` counts the clients' messages
        self._gateway, self._faults, self._findings = gateway, faults, Findings()
        self._evidence: list[list[str]] = []  # the messages of each finding that is listed
        self._last_heard = b""
        self._answers: list[tuple[Participant, bytes]] | None = None  # rejects of the request being served
        self._is_refused = False
        self._injected: dict[Participant, list[bytes]] = {}  # since each last began at 1
        self._clients_rejects: set[object] = set()
        gateway.observers.add(self)

    def logged_on(self, session: Participant) -> None:
        self.logons += 1
        if session.next_out == 1:
            self._injected.pop(session, None)

    def frame(self, session: Participant, direction: str, frame: bytes) -> None:
        if direction == "in":
            self.heard, self._last_heard = self.heard + 1, frame
            if frame.split(b"\x01", 3)[2][3:].decode("latin-1") in REJECTS:
                self._client_rejected(session, frame)
        elif self._faults.all and self._is_injected(frame):
            self._injected.setdefault(session, []).append(frame)

    def _is_injected(self, frame: bytes) -> bool:
        """Whether a test wrote it, in which case it need not be valid."""
        sends = (each.spec for each in self._faults.all.values() if each.hits and isinstance(each.spec, Send))
        text = frame.decode("latin-1")
        return any(f"\x0135={each.type}\x01" in text and to_wire(each.fields) in text for each in sends)

    def sent(self, session: Participant, msg_type: str, frame: bytes) -> None:
        if msg_type in REJECTS and self._answers is not None:
            self._answers.append((session, frame))
        elif msg_type in REJECTS:
            self._exchange_rejected(session, frame, self._last_heard)

    def serving(self, session: Participant, message: Message, objection: Refusal | None) -> None:
        self._answers, self._is_refused, self._last_heard = [], objection is not None, message.frame

    def applied(self, command: Command | None, events: list[e.Event]) -> None:
        if self._answers and e.refusal_in(events):
            self._is_refused = True
        for each in events:
            if type(each) is e.Finding:
                facts = (), each.time_ns, each.owner or each.firm, each.symbol, each.client_ids
                self._add(Finding(each.code, each.kind, each.text, each.rule, *facts), self._stored(each.sources))

    def served(self) -> None:
        """A dialect may refuse an order by rejecting it, and FIX 4.3 has no other way to say that no trade matches."""
        for session, frame in self._answers or ():
            if not self._is_refused and b"\x0158=NO_TRADES" not in frame:
                self._exchange_rejected(session, frame, self._last_heard)
        self._answers = None

    def _exchange_rejected(self, session: Participant, frame: bytes, latest: bytes) -> None:
        fields = fields_of(frame.decode("latin-1"))
        is_its_cause = f"\x0134={fields.get(tags.RefSeqNum)}\x01".encode("latin-1") in latest  # or that was held
        self._add_reject(session, "fault", reject_text(fields, False), [latest, frame] if is_its_cause else [frame])

    def _client_rejected(self, session: Participant, frame: bytes) -> None:
        fields = fields_of(frame.decode("latin-1"))
        key = session.name, fields.get(tags.MsgSeqNum), fields.get(tags.OrigSendingTime, fields.get(tags.SendingTime))
        if key in self._clients_rejects and fields.get(tags.PossDupFlag) == "Y":
            return
        self._clients_rejects.add(key)
        number, text = whole(fields.get(tags.RefSeqNum)) or 0, reject_text(fields, True)
        is_dk = fields[tags.MsgType] == msg_types.DontKnowTrade  # which names its report by ExecID
        name = f"\x0117={fields.get(tags.ExecID)}\x01" if is_dk else f"\x0134={number}\x01"
        injected = [each for each in self._injected.get(session, ()) if name.encode("latin-1") in each][-1:]
        if injected:
            self._add_reject(session, "review", f"{text} (A fault sent that message.)", [*injected, frame])
        else:
            self._add_reject(session, "fault", text, [*self._stored(session.stored(number, number + 1)), frame])

    def _stored(self, positions: Iterable[int]) -> list[bytes]:
        with contextlib.suppress(DamagedFrame):  # a finding stands without its messages
            return list(map(self._gateway.sessions.archive.read, positions))
        return []

    def _add_reject(self, by: Participant, kind: Literal["fault", "review"], text: str, frames: list[bytes]) -> None:
        self._add(Finding("REJECT", kind, text, RULES["REJECT"], (), self._gateway.now_ns, by.name), frames)

    def _add(self, finding: Finding, frames: list[bytes]) -> None:
        self._findings.add(finding)
        if len(self._findings.listed) > len(self._evidence):
            self._evidence.append([frame.decode("latin-1") for frame in frames])

    def audit(self, log: Log) -> Audit:
        """`log` has the exchange's messages, if there were any."""
        wanted = {text for texts in self._evidence for text in texts}
        places = {each.text: each.place for each in log.messages() if each.text in wanted}
        for finding, texts in zip(self._findings.listed, self._evidence, strict=True):
            finding.places = tuple(places[text] for text in texts if text in places)
        return Audit.of(log, self._findings, [], [], Timelines(), 0)
