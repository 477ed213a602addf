"""A report as HTML, JUnit XML and JSON, and the folder that holds the three."""

import os
from collections.abc import Callable
from functools import cache, lru_cache
from html import escape
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import jinja2
from pydantic import ValidationError

from crossgate.fix import tags
from crossgate.fix.dictionary.versions import FIXT11, VERSIONS

from . import library
from .errors import BadCall
from .results import CaseResult, FixMessage, Report, counted

_PAGE = Path(__file__).with_name("page") / "report.html"
_GIST = (tags.ExecType, tags.OrdStatus, tags.LastQty, tags.LastPx)
_VERSIONS = {name: name.replace(".", " ", 1).replace("SP", " SP") for name in VERSIONS} | {FIXT11: "FIX 5.0 SP2"}


def _by_suite(report: Report) -> dict[str, list[CaseResult]]:
    suites: dict[str, list[CaseResult]] = {}
    for case in report.cases:
        suites.setdefault(case.suite, []).append(case)
    return suites


@cache
def template(path: Path, **filters: Callable[[str], str]) -> jinja2.Template:
    """A page that escapes all that it is given, and may include report.css."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([path.parent, _PAGE.parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(filters)
    return environment.get_template(path.name)


def _gist(message: FixMessage) -> str:
    return "".join(f" · {each.name} {each.meaning or each.value}" for each in message.fields if each.tag in _GIST)


def _rows(message: FixMessage) -> str:
    """A page has 50,000 of these, and a template would take most of a second over them."""
    return "".join(_row(each.tag, each.depth, each.name, each.value, each.meaning) for each in message.fields)


@lru_cache(4096)
def _row(tag: int, depth: int, name: str, value: str, meaning: str) -> str:
    return f"<tr><td>{tag}<td>{'↳ ' * depth}{escape(name)}<td>{escape(value)}{meaning and f' <i>{escape(meaning)}</i>'}"


def as_html(report: Report) -> str:
    facts = {"report": report, "suites": _by_suite(report), "version": _VERSIONS.get(report.fix_version, "")}
    return template(_PAGE).render(facts, suite_title=library.suite_title, counted=counted, gist=_gist, rows=_rows)


def as_json(report: Report) -> str:
    return report.model_dump_json() + "\n"


def as_junit(report: Report) -> str:
    """It fails exactly when the run does, so an optional case that the OMS lacks is given as skipped."""
    root = Element("testsuites", name="crossgate certification")
    facts = {name: getattr(report, name) for name in ("session", "fix_version", "dialect", "product")}
    facts["accounts"] = ",".join(report.accounts) + " (of the earlier run: unknown)" * report.earlier_accounts_unknown
    facts["partial"] = "only the messages were graded" * report.wire_only
    properties = {name: value for name, value in facts.items() if value}
    for name, cases in _by_suite(report).items():
        suite = SubElement(root, "testsuite", name=name, time=f"{sum(case.seconds for case in cases):.3f}")
        SubElement(suite, "properties").extend(Element("property", name=k, value=v) for k, v in properties.items())
        suite.extend(_test_case(case, report.is_failed_by(case)) for case in cases)
    if report.verdict == "incomplete":
        run = SubElement(SubElement(root, "testsuite", name="run"), "testcase", classname="run", name="complete")
        SubElement(run, "error", message=report.stopped or report.summary)
    return junit(root)


def junit(root: Element) -> str:
    """With the counts of each suite, and of them all."""
    for each in (root, *root):
        for count, tag in {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}.items():
            each.set(count, str(len(each.findall(f".//{tag}"))))
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _test_case(case: CaseResult, fails_run: bool) -> Element:
    element = Element("testcase", classname=case.suite, name=case.id, time=f"{case.seconds:.3f}")
    if case.outcome == "skipped":  # if it is required, the run's own test has the error
        SubElement(element, "skipped", message=case.problem)
    elif case.outcome != "passed":
        counts = fails_run or (case.required and not case.is_settled)
        tag = ("failure" if case.is_wrong else "error") if counts else "skipped"
        message = case.problem or "The case did not run."
        message = message if counts or case.is_settled else f"Optional, {case.outcome}: {message}"
        SubElement(element, tag, message=message).text = case.likely_cause and f"Likely cause: {case.likely_cause}"
    lines = [case.title]
    for step in case.steps:
        lines.append(f"[{step.outcome}] {step.text}")
        facts = {"expected": step.expected, "seen": step.seen, "rule": step.rule}
        lines += [f"    {name}: {text}" for name, text in facts.items() if text]
        lines += [f"    {message.sender}: {message.name} {message.raw}" for message in step.messages]
    SubElement(element, "system-out").text = "\n".join([*lines, *case.script.splitlines()])
    return element


FORMATS = {"report.html": as_html, "report.xml": as_junit, "report.json": as_json}


def save(report: Report, folder: Path) -> None:
    try:
        scripts = {f"{library.scenario(case.seed).path}": case.script for case in report.cases if case.seed is not None}
        write(folder, {name: text for name, text in scripts.items() if text})
        write(folder, {name: render(report) for name, render in FORMATS.items()})
    except OSError as error:
        raise BadCall(f"Cannot write the reports to {folder}: {error.strerror}.") from None


def write(folder: Path, files: dict[str, str]) -> None:
    """Each file is replaced whole, so that a run that is killed leaves the last complete set."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        partial = folder / f".{name}.{os.getpid()}"
        partial.write_text(text, encoding="utf-8")
        partial.replace(folder / name)


def load(folder: Path) -> Report:
    path = folder / "report.json"
    try:
        return Report.model_validate_json(path.read_bytes())
    except OSError as error:
        raise BadCall(f"Cannot read the last run's results, {path}: {error.strerror}.") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        problem = f"{place}: {first['msg']}" if place else first["msg"]
        raise BadCall(f"{path} is not a certification report: {problem}.") from None
