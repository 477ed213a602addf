"""The talk with whoever operates the OMS, a person or a driver: one step at a time, each with one reply."""

from __future__ import annotations

import asyncio
import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, assert_never

from pydantic import BaseModel, ConfigDict

from crossgate_engine.reference.calendar import time_text

from .errors import BadAnswer, Declined, DriverFailed, Unanswered, Unsupported
from .link import Link
from .results import Sentence, plain

Value = str | Decimal | None
# Other spellings that an OMS has for a status, FIX's own among them.
_SYNONYMS = {
    **{"0": "new", "1": "partially-filled", "2": "filled", "4": "cancelled", "8": "rejected", "c": "expired"},
    **{"canceled": "cancelled", "partial": "partially-filled", "partiallyfilled": "partially-filled"},
    **{"a": "pending-new", "6": "pending-cancel", "e": "pending-replace", "3": "done-for-day", "5": "replaced"},
    **{"working": "new", "open": "new", "y": "yes", "n": "no", "true": "yes", "false": "no"},
}
# No question lists these, since a driver need not know them. An OMS that has them may give them for a status.
FINER_STATUSES = ("pending-new", "pending-cancel", "pending-replace", "done-for-day", "replaced")
_NUMBER = re.compile(r"[+-]?([0-9]{1,20}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][+-]?[0-9]{1,2})?")


class Blank(BaseModel):
    """One thing that a question asks for."""

    name: str
    label: str
    kind: Literal["choice", "integer", "price", "text"]
    choices: list[str] = []

    def read(self, given: object) -> Value:
        text = "" if given is None else str(given).strip()
        match self.kind:
            case "text":
                return text[:200]
            case "choice":
                word = re.sub(r"[ _]", "-", text.lower())
                choice = _SYNONYMS.get(word, word)
                if choice in self.choices or (choice in FINER_STATUSES and "filled" in self.choices):
                    return choice
                what = f"one of {', '.join(self.choices)}"
            case "integer":
                if _NUMBER.fullmatch(text) and Decimal(text) == int(Decimal(text)):
                    return Decimal(text)
                what = "a whole number"
            case "price":
                if text.lower() in ("", "none"):
                    return None
                if _NUMBER.fullmatch(text):
                    return Decimal(text)
                what = "a decimal number, as in 20.05, or empty"
            case _:
                assert_never(self.kind)
        raise BadAnswer(f"{self.name} must be {what}, not '{plain(text[:60])}'.")


class Prompt(BaseModel):
    """An instruction or a question. The action's own parameters stand beside these fields."""

    model_config = ConfigDict(extra="allow")
    step: int
    case: str
    type: Literal["instruction", "question"]
    action: str
    text: Sentence
    awaits: Literal["answer", "oms"]
    market_time: str
    fields: list[Blank]


@dataclass
class Reply:
    """What the operator or the driver said to one step."""

    values: dict[str, Value] = field(default_factory=dict)
    refused: str | None = None  # the OMS's reason not to send what it was asked to
    follows_market_time: bool = False
    offers: Sequence[str] = ()  # what it can be asked beyond the first protocol


class Dialogue:
    """Holds the open step: a case posts it, and a front end replies to it."""

    def __init__(self, link: Link, guided: bool) -> None:
        self.guided = guided
        self.case = ""
        self.prompt: Prompt | None = None
        self.steps = self.revision = 0
        self._link, self._may_refuse = link, False
        self._reply: Reply | None = None
        self._revised = asyncio.Event()

    # The front ends' side

    def revise(self) -> None:
        """Wakes those who watch the run."""
        self.revision += 1
        self._revised.set()
        self._revised = asyncio.Event()

    async def changed(self, after: int, seconds: float | None = None) -> None:
        if self.revision <= after:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._revised.wait()

    def is_open(self, step: object) -> bool:
        return self.prompt is not None and self.prompt.step == step

    def answer(self, given: Mapping[str, Any]) -> None:
        """Takes the reply to the open step. One that cannot be read raises BadAnswer, and leaves the step open."""
        assert self.prompt is not None
        prompt, reply = self.prompt, Reply(follows_market_time=given.get("follows_market_time") is True)
        reply.offers = _offers(given) if prompt.action == "hello" else ()
        reply.refused = _reason(given, "refused")
        if (why := _reason(given, "unsupported")) is not None:
            self._link.fail(Unsupported(f"The OMS cannot do this ({prompt.action}): {why}", why))
        elif (why := _reason(given, "error")) is not None:
            self._link.fail(DriverFailed(f"The driver could not carry out {prompt.action}: {why}", why))
        elif reply.refused is not None and not self._may_refuse:
            problem = f"The OMS refused a valid instruction: {reply.refused}"
            self._link.fail(Declined(problem, reply.refused, fields=["refused"]))
        elif reply.refused is None:
            if missing := [blank.name for blank in prompt.fields if blank.name not in given]:
                raise BadAnswer(f"The answer to step {prompt.step} lacks {', '.join(missing)}.")
            reply.values = {blank.name: blank.read(given[blank.name]) for blank in prompt.fields}
        self._reply = reply
        self.withdraw()
        self._link.wake()

    # The steps' side

    def withdraw(self) -> None:
        if self.prompt:
            self.prompt = None
            self.revise()

    async def notify(self, action: str, text: str, **details: Any) -> Reply:
        """For drivers alone."""
        return Reply() if self.guided else await self.instruct(action, text, **details)

    async def instruct(self, action: str, text: str, **details: Any) -> Reply:
        """A person need not reply: the message that the OMS then sends is enough."""
        self._post("instruction", action, text, (), details, awaits_answer=not self.guided)
        return Reply() if self.guided else await self._wait()

    async def tempt(self, action: str, text: str, blanks: Sequence[Blank], **details: Any) -> Reply:
        """An instruction that the OMS may refuse, or hold back."""
        self._post("instruction", action, text, blanks, details, may_refuse=True)
        return await self._wait()

    async def ask(self, action: str, text: str, blanks: Sequence[Blank], **details: Any) -> dict[str, Value]:
        self._post("question", action, text, blanks, details)
        return (await self._wait()).values

    def _post(
        self,
        kind: Literal["instruction", "question"],
        action: str,
        text: str,
        blanks: Sequence[Blank],
        details: dict[str, Any],
        awaits_answer: bool = True,
        may_refuse: bool = False,
    ) -> None:
        self._link.check()
        self.steps += 1
        self._reply, self._may_refuse = None, may_refuse
        self.prompt = Prompt(
            step=self.steps,
            case=self.case,
            type=kind,
            action=action,
            text=text,
            awaits="answer" if awaits_answer else "oms",
            market_time=time_text(self._link.gateway.now_ns),
            fields=list(blanks),
            **details,
        )
        self.revise()

    async def _wait(self) -> Reply:
        link, prompt = self._link, self.prompt
        assert prompt is not None
        who = "an answer" if self.guided else "the driver's reply"
        with link.awaiting(who, link.timeout_s):
            # A driver always gets to reply, so that it is never a step behind.
            reply = await link.within(link.timeout_s, lambda: self._reply, despite_trouble=not self.guided)
        link.check()
        if reply is None:
            problem = f"Timed out after {link.timeout_s:g} s waiting for {who} to {prompt.action}: {prompt.text}"
            raise Unanswered(problem, "No reply came.")
        return reply


def _offers(given: Mapping[str, Any]) -> list[str]:
    offers = given.get("offers") or []
    if not isinstance(offers, list) or not all(isinstance(each, str) for each in offers):
        raise BadAnswer('offers must be a list of names, as in ["leaves_quantity"].')
    return offers


def _reason(given: Mapping[str, Any], key: str) -> str | None:
    value = given.get(key)
    if value is None or value is False or value == "":
        return None
    return "it gave no reason" if value is True else str(value)[:1000]
