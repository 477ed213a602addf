"""What a run found. As JSON, this is the stored report."""

import re
from collections import Counter
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, computed_field

Outcome = Literal["not-run", "running", "passed", "failed", "unsupported", "not-applicable"]
Verdict = Literal["passed", "failed", "incomplete"]

# Controls, lone surrogates and direction marks: what a terminal would obey, or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    """Text from anywhere, with whatever is not printable spelled out."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


Text = Annotated[str, BeforeValidator(lambda value: plain(value) if isinstance(value, str) else value)]


class _Record(BaseModel):
    model_config = ConfigDict(validate_assignment=True)


class FixField(_Record):
    """One field of a message in a report."""

    tag: int
    name: str
    value: Text
    meaning: str
    depth: int  # in repeating groups


class FixMessage(_Record):
    """A message that passed during a step."""

    sender: Literal["oms", "exchange"]
    time: str
    name: Text
    number: Text
    note: str  # what the exchange did to it on purpose
    raw: Text
    fields: list[FixField]


class StepResult(_Record):
    """What one step expected and saw, with its messages."""

    line: int  # in the case's file; 0 for the steps that every case has
    text: Text
    outcome: Literal["not-run", "passed", "failed"] = "not-run"
    expected: Text = ""
    seen: Text = ""
    rule: Text = ""
    messages: list[FixMessage] = Field(default_factory=list)
    messages_left_out: int = 0


class CaseSummary(_Record):
    """A certification case. A run passes only if its required cases do."""

    id: str
    suite: str
    title: Text
    about: Text
    required: bool


class CaseStanding(CaseSummary):
    """A case with its outcome so far, and what went wrong if anything did."""

    outcome: Outcome = "not-run"
    problem: Text = ""
    likely_cause: Text = ""

    @property
    def is_settled(self) -> bool:
        return self.outcome in ("passed", "not-applicable")

    @property
    def is_wrong(self) -> bool:
        return self.outcome in ("failed", "unsupported")


class CaseResult(CaseStanding):
    """A case's outcome, with every step."""

    rule: Text = ""
    instrument: Text = ""
    started: str = ""
    seconds: float = 0
    from_earlier_run: bool = False
    steps: list[StepResult] = Field(default_factory=list)


def _known_format(number: int) -> int:
    if number != 1:
        raise ValueError(f"format {number} is from a later release")
    return number


class Report(_Record):
    """A whole run: what was tested, and each case's result."""

    format: Annotated[int, AfterValidator(_known_format)] = 1
    crossgate: str
    started: str
    finished: str = ""
    stopped: Text = ""  # why it ended early
    guided: bool
    clock: str
    product: Text
    rulebook: Text
    session: Text = ""
    fix_version: str = ""  # FIXT.1.1 stands for 5.0 SP2
    dialect: Text = ""  # empty: the exchange's own
    cases_left_out: int  # built-in cases that were not selected
    cases: list[CaseResult]

    @property
    def required(self) -> list[CaseResult]:
        return [case for case in self.cases if case.required and case.outcome != "not-applicable"]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        if any(case.is_wrong for case in self.required):
            return "failed"
        complete = self.finished and not self.stopped and all(case.is_settled for case in self.required)
        return "passed" if complete and any(case.outcome == "passed" for case in self.cases) else "incomplete"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def summary(self) -> str:
        tally = Counter("wrong" if case.is_wrong else case.outcome for case in self.required)
        optional = [case for case in self.cases if not case.required and case.outcome != "not-applicable"]
        others = {
            "failed": tally["wrong"],
            "did not run": tally["not-run"] + tally["running"],
        }
        required = [f"{tally['passed']} of {counted(len(self.required), 'required case')} passed"]
        required += [f"{number} {what}" for what, number in others.items() if number]
        sentences = [", ".join(required) + "."] if self.required else []
        if optional:
            passed = sum(case.outcome == "passed" for case in optional)
            sentences.append(f"{passed} of {counted(len(optional), 'optional case')} passed.")
        if skipped := sum(case.outcome == "not-applicable" for case in self.cases):
            sentences.append(f"{counted(skipped, 'case')} did not apply.")
        return " ".join(sentences)
