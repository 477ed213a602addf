"""What the exchange's surveillance has noted."""

import asyncio
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from crossgate.fix import logon
from crossgate.fix.decoding import DecodedField, decode
from crossgate.fix.dictionary.model import Dictionary
from crossgate.fix.formats import from_wire
from crossgate.fix.session import SessionId
from crossgate.server.patterns import SessionName
from crossgate_engine import events
from crossgate_engine.reference.calendar import moment_text, time_text

from ..access import LiveGateway, owner_named
from ..requests import Name, Page, Paging
from ..routing import Query, Router
from ..views import text_of

router = Router(prefix="/v1", tags=["findings"])


class Evidence(BaseModel):
    """A FIX message that a finding rests on, decoded."""

    type: str
    name: str
    text: str = Field(description="The message as it came, with | for SOH.")
    fields: list[DecodedField]


class Finding(BaseModel):
    """A violation of a rule of conduct, or something that a compliance officer would review."""

    finding_id: str
    time: str
    code: str
    kind: Literal["violation", "review"]
    refused: bool
    note: str = Field(description="The whole finding in prose: who, what, when, the rule and the outcome.")
    text: str = Field(description="What happened.")
    rule: str = Field(description="Where the rule is published.")
    rule_text: str | None = Field(description="What the rule says, in plain words. Null only if it was stored without.")
    summary_fine: bool = Field(description="The rulebook allows a summary fine for it.")
    firm: str
    session: str | None
    trader: str | None
    symbol: str
    client_ids: list[str]
    order_ids: list[str] = Field(description="The orders that it concerns. A new order that was refused has no id.")
    cross_ids: list[str] = Field(description="The crosses that it concerns. Their sides are among its orders.")
    evidence: list[Evidence] = Field(description="The FIX messages that show it; the last is the one judged.")


class FindingFilter(Paging):
    finding_id: int | None = Field(default=None, ge=1)
    kind: Literal["violation", "review"] | None = None
    code: Name | None = None
    firm: Name | None = None
    session: SessionName | None = None


class Findings(Page):
    findings: list[Finding]


@router.get("/findings")
async def list_findings(gateway: LiveGateway, wanted: Annotated[FindingFilter, Query()]) -> Findings:
    """Violations of the rules of conduct, and what a compliance officer would review, oldest first."""
    owner = owner_named(gateway, wanted.session) if wanted.session else None

    def fits(each: events.Finding) -> bool:
        pairs = ((wanted.kind, each.kind), (wanted.code, each.code), (wanted.firm, each.firm), (owner, each.owner))
        return wanted.finding_id in (None, each.id) and all(asked in (None, actual) for asked, actual in pairs)

    page, after = wanted.page(gateway.engine.findings, lambda each: each.id, fits)
    found = [(each, [gateway.sessions.archive.read(source) for source in each.sources]) for each in page]
    dictionaries = {each.id: each.dictionary for each in gateway.sessions.by_name.values()} if found else {}
    # Decoding a full page is slow enough to make a cross late, so the exchange goes on meanwhile.
    findings = await asyncio.to_thread(lambda: [_finding(*each, dictionaries) for each in found]) if found else []
    return Findings(findings=findings, next=after)


def _evidence(frame: bytes, dictionaries: dict[SessionId, Dictionary]) -> Evidence:
    """A finding's messages can come from several sessions of a firm, each with its own dialect."""
    session_id, _ = logon.claim(frame[2 : frame.find(1)].decode("latin-1"), frame)
    message = decode(frame, using=dictionaries.get(session_id))
    return Evidence(type=message.type, name=message.name, text=message.text, fields=message.fields)


def _finding(finding: events.Finding, frames: list[bytes], dictionaries: dict[SessionId, Dictionary]) -> Finding:
    return Finding(
        finding_id=str(finding.id),
        time=time_text(finding.time_ns),
        code=finding.code,
        kind=finding.kind,
        refused=finding.refused,
        note=_note(finding),
        text=from_wire(finding.text),
        rule=finding.rule,
        rule_text=finding.rule_text or None,
        summary_fine=finding.summary_fine,
        firm=from_wire(finding.firm),
        session=text_of(finding.owner),
        trader=text_of(finding.trader),
        symbol=from_wire(finding.symbol),
        client_ids=[from_wire(each) for each in finding.client_ids if each],
        order_ids=list(map(str, finding.order_ids)),
        cross_ids=list(map(str, finding.cross_ids)),
        evidence=[_evidence(frame, dictionaries) for frame in frames],
    )


def _note(finding: events.Finding) -> str:
    who = f"firm {from_wire(finding.firm)}" + (f", trader {from_wire(finding.trader)}" if finding.trader else "")
    who += f", on session {from_wire(finding.owner)}" if finding.owner else ", through the control API"
    if finding.kind == "review":
        verdict = f"This is for review under {finding.rule}; nothing was refused."
    else:
        verdict = f"This violates {finding.rule}, and was {'refused' if finding.refused else 'let through'}."
    fine = " The rulebook allows a summary fine." if finding.summary_fine else ""
    where = f"At {moment_text(finding.time_ns)} in {from_wire(finding.symbol)}"
    return f"{where}, {who}: {from_wire(finding.text)} {verdict}{fine}"
