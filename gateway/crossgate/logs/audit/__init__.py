"""Judges a log: the firm's conduct, faults in the messages, positions, and the time that answers took."""

from collections import Counter

from .. import records
from ..log import Log
from ..tracker import Tracker
from .conduct import Conduct
from .faults import Faults
from .findings import Findings
from .positions import Positions
from .results import Audit
from .timelines import Timelines
from .waits import Waits


def audit(log: Log) -> Audit:
    tracker, findings = Tracker(log), Findings()
    faults, conduct = Faults(log, findings), Conduct(log, tracker, findings)
    positions, waits, timelines, kinds = Positions(findings), Waits(), Timelines(), Counter[str]()
    for step in tracker.steps():
        kind = step.kind
        kinds[kind] += 1
        faults.see(step)
        if kind != records.COPY:
            conduct.see(step)
            if step.is_first_answer:
                waits.see(step)
            if kind == "fill" or kind in records.AMENDMENTS:
                positions.see(step)
            if step.order and step.order.cross:
                timelines.see(step)
    for request in tracker.waiting:
        faults.unanswered(request)
        conduct.unanswered(request)
    faults.finish()
    conduct.finish()
    return Audit.of(log, findings, positions.all(), waits.summary(), timelines, kinds[records.COPY])
