"""The ways in which a case or a run ends early."""

from collections.abc import Sequence
from dataclasses import dataclass


class BadCall(Exception):
    """A mistake of the user's: in a case file, a selection or an option."""


class BadAnswer(Exception):
    """A reply that cannot be read."""


class CaseMistake(Exception):
    """A mistake in a case file that shows only when the case is played."""


class NotApplicable(Exception):
    """The case has no meaning on this session, and counts neither way."""


class Limited(NotApplicable):
    """A price control or a risk limit has got in the case's way, as it may not in the next."""


@dataclass
class Failed(Exception):
    """The OMS did something wrong."""

    problem: str
    seen: str = ""
    rule: str = ""
    fields: Sequence[str] = ()  # what was wrong, by the names that an `else` can be tied to
    cause: str = ""  # where the evidence shows it


class CaseIsWrong(Failed):
    """A CaseMistake, as its case's result."""


class Declined(Failed):
    """The OMS refused a valid instruction."""


class WrongAnswer(Failed):
    """What the OMS believes is not so."""


class TimedOut(Failed):
    """The OMS did not do what was awaited."""


class Unanswered(TimedOut):
    """Whoever operates the OMS did not reply."""


class DriverFailed(Failed):
    """The driver could not carry out a step, which says nothing of the OMS."""


class Unsupported(Failed):
    """The OMS has no way to do what was asked."""


class Skipped(Unsupported):
    """The tester gave the case up, which says nothing of the OMS."""


@dataclass
class Stopped(Exception):
    """The whole run must end. If that is the OMS's or the driver's doing, the case in hand fails."""

    reason: str
    fails_case: bool = False
