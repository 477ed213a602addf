"""An audit as files: JSON, CSV, JUnit XML, and a page. Text from the log stays text in each."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from crossgate import __version__
from crossgate.certify import reports
from crossgate.fix import printing, tags
from crossgate.fix.decoding import DecodedMessage, decode
from crossgate.fix.formats import printable

from ..values import counted, fields_of, readable, time_text
from . import text
from .results import Audit, Holding
from .timelines import MOST_CROSSES

RUN_FILES = ("audit.html", "audit.xml", "audit.json", "findings.csv")  # a run's resets leave positions no meaning
_MOST_ON_THE_PAGE = 1000  # findings
# A spreadsheet runs a cell that starts so, and some split a line at a semicolon wherever it is.
_FORMULA = re.compile(r"(^|;)(\s*[=+\-@])")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def save(audit: Audit, folder: Path) -> None:
    findings: list[Sequence[str]] = [
        (each.code, each.kind, each.time, each.session, each.symbol, " ".join(each.client_ids), each.text, each.rule,
         each.file, " ".join(map(str, each.lines))) for each in audit.findings
    ]  # fmt: skip
    findings += [
        (each.code, "not judged", "", "", "", "", f"{each.reason} ({counted(each.count, 'time')})", "",
         *map(str, each.messages[0])) for each in audit.not_judged
    ]  # fmt: skip
    titles = "code", "kind", "time", "session", "symbol", "client_ids", "text", "rule", "file", "lines"
    files = {
        "audit.json": json.dumps(audit.as_json(), indent=1) + "\n",
        "findings.csv": _csv(titles, findings),
        "positions.csv": _csv([each.name for each in fields(Holding)], map(astuple, audit.positions)),
        "audit.xml": _junit(audit),
        "audit.html": _page(audit),
    }
    reports.write(folder, {name: files[name] for name in RUN_FILES} if audit.run else files)


def _csv(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([titles, *([_cell(str(value)) for value in row] for row in rows)])
    return "\ufeff" + out.getvalue()  # without the mark, Excel does not read it as UTF-8


def _cell(value: str) -> str:
    return value if _NUMBER.fullmatch(value) else _FORMULA.sub(r"\1'\2", value)


def _junit(audit: Audit) -> str:
    """It fails exactly when the audit does. A review, and what is not judged, is skipped."""
    root = Element("testsuites", name="crossgate audit")
    suite = SubElement(root, "testsuite", name="audit")
    SubElement(SubElement(suite, "testcase", classname="log", name="is read"), "system-out").text = text.summary(audit)
    for name, problem in audit.run.problems.items() if audit.run else ():
        case = SubElement(suite, "testcase", classname="run", name=name)
        if problem:
            SubElement(case, "failure", message=problem)
    for each in audit.findings:
        at = each.messages[-1] if each.messages else each.time
        case = SubElement(suite, "testcase", classname=each.kind, name=f"{each.code} at {at}")
        outcome = SubElement(case, "skipped" if each.kind == "review" else "failure", message=each.text)
        outcome.text = f"Rule: {each.rule}\nAt: {', '.join(map(str, each.messages))}"
    for entry in audit.not_judged:
        case = SubElement(suite, "testcase", classname="not judged", name=f"{entry.code} at {entry.messages[0]}")
        SubElement(case, "skipped", message=entry.reason)
    return reports.junit(root)


def _page(audit: Audit) -> str:
    log = audit.log
    shown = sorted(audit.findings, key=lambda each: each.kind != "violation")[:_MOST_ON_THE_PAGE]
    texts = log.texts({place for each in shown for place in each.places})

    def message(place: int) -> tuple[str, str, DecodedMessage]:
        said = texts.get(place, "")  # a log that is being rotated may have changed
        frame = said.encode("latin-1")
        decoded = decode(frame, using=log.sessions.of(said, fields_of(said)).dialect.dictionary if frame else None)
        return f"{decoded.get(tags.SenderCompID)} → {decoded.get(tags.TargetCompID)}", printing.title(decoded), decoded

    helpers = {"counted": counted, "time_text": time_text, "message": message, "where": log.where}
    template = reports.template(Path(__file__).with_name("audit.html"), readable=readable, printable=printable)
    facts = {"summary": text.summary(audit), "version": __version__, "most_crosses": MOST_CROSSES}
    return template.render(audit=audit, shown=shown, **facts, **helpers)
