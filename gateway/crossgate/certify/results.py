"""What a run found. As JSON, this is the stored report."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, computed_field

Outcome = Literal["not-run", "running", "passed", "failed", "unsupported", "not-applicable", "skipped"]
Verdict = Literal["passed", "failed", "incomplete"]
LATEST_EDITION = 2
EXPLORATION = "exploration"  # the suite of the scenarios

# Controls, lone surrogates and direction marks: what a terminal would obey, or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_BELOW_MILLISECONDS = re.compile(r"(?<=\d\.\d{3})\d+(?= s\b|Z\b)")  # of a duration or an instant


def plain(text: str) -> str:
    """Text from anywhere, with whatever is not printable spelled out."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


Text = Annotated[str, BeforeValidator(lambda value: plain(value) if isinstance(value, str) else value)]
Sentence = Annotated[Text, AfterValidator(lambda text: _BELOW_MILLISECONDS.sub("", text))]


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
    outcome: Literal["not-run", "passed", "failed", "not-graded"] = "not-run"
    expected: Sentence = ""
    seen: Sentence = ""
    rule: Text = ""
    messages: list[FixMessage] = Field(default_factory=list)
    messages_left_out: int = 0


class CaseSummary(_Record):
    """A certification case. A run passes only if its required cases do, and no optional one is got wrong."""

    id: str
    suite: str
    title: Text
    about: Text
    required: bool


class CaseStanding(CaseSummary):
    """A case with its outcome so far, and what went wrong if anything did."""

    outcome: Outcome = "not-run"
    problem: Sentence = ""
    likely_cause: Sentence = ""
    not_graded: int = Field(default=0, description="How many of its steps could not be graded from the wire alone.")
    script: str = Field(default="", description="Of a scenario that failed: the case file that repeats it.")
    seed: int | None = Field(default=None, description="Of a scenario.")
    from_earlier_run: bool = False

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
    guided: bool | None = None  # of one from an earlier run: whether that was
    steps: list[StepResult] = Field(default_factory=list)


def _known_format(number: int) -> int:
    if number != 1:
        raise ValueError(f"format {number} is from a later release")
    return number


class Report(_Record):
    """A whole run: what was tested, and each case's result."""

    format: Annotated[int, AfterValidator(_known_format)] = 1
    crossgate: str
    edition: Annotated[int, Field(ge=1, le=LATEST_EDITION)] = 1
    started: str
    finished: str = ""
    stopped: Sentence = ""  # why it ended early
    guided: bool
    wire_only: bool = False
    timeout: float | None = None  # in seconds; the first release did not record it
    clock: str
    product: Text
    rulebook: Text
    accounts: list[Text] = Field(default_factory=list)  # nor these
    earlier_accounts_unknown: bool = False  # it keeps results from such a report
    session: Text = ""
    fix_version: str = ""  # FIXT.1.1 stands for 5.0 SP2; empty until the session has logged on
    dialect: Text = ""  # empty: the exchange's own
    cases_left_out: int  # built-in cases that were not selected
    cases: list[CaseResult]

    @property
    def required(self) -> list[CaseResult]:
        return [case for case in self.cases if case.required and case.outcome != "not-applicable"]

    @property
    def is_of_tester_and_driver(self) -> bool:
        return any(case.guided == (not self.guided) for case in self.cases)

    def as_it_stands(self) -> "Report":
        """A copy that the run will not change. It changes no case that has ended."""
        is_open = ("not-run", "running")
        return self.model_copy(
            update={"cases": [c.model_copy(deep=True) if c.outcome in is_open else c for c in self.cases]}
        )

    def is_failed_by(self, case: CaseStanding) -> bool:
        """An OMS may lack an optional case's feature. From edition 2 it may not get it wrong."""
        return case.is_wrong if case.required else case.outcome == "failed" and self.edition > 1

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        if any(map(self.is_failed_by, self.cases)):
            return "failed"
        complete = self.finished and not self.stopped and all(case.is_settled for case in self.required)
        return "passed" if complete and any(case.outcome == "passed" for case in self.cases) else "incomplete"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def summary(self) -> str:
        applying = [case for case in self.cases if case.outcome != "not-applicable"]
        fixed = [case for case in applying if case.seed is None]
        groups = {
            "required case": [case for case in fixed if case.required],
            "optional case": [case for case in fixed if not case.required],
            "scenario": [case for case in applying if case.seed is not None],
        }
        sentences = [self._tally(cases, noun) for noun, cases in groups.items() if cases]
        if others := len(self.cases) - len(applying):
            sentences.append(f"{counted(others, 'case')} did not apply.")
        if self.wire_only:
            steps = counted(sum(case.not_graded for case in self.cases), "step")
            sentences.append(f"The result is partial: only the messages were graded, and {steps} could not be.")
        if self.earlier_accounts_unknown:
            kept = "The results that were kept from an earlier run do not say which accounts they were for"
            sentences.append(f"{kept}; the rest are for {' and '.join(self.accounts)}.")
        return " ".join(sentences)

    def _tally(self, cases: list[CaseResult], noun: str) -> str:
        others = {
            "failed": sum(map(self.is_failed_by, cases)),
            "skipped": sum(case.outcome == "skipped" for case in cases),
            "did not run": sum(case.required and case.outcome in ("not-run", "running") for case in cases),
        }
        passed = f"{sum(case.outcome == 'passed' for case in cases)} of {counted(len(cases), noun)} passed"
        return ", ".join([passed, *(f"{number} {what}" for what, number in others.items() if number)]) + "."
