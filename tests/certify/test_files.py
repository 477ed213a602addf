"""Case files as people write them, the reports, and the manual's tables of both."""

import json
import re
from collections import Counter
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from crossgate.certify import grammar, library, reports, setting
from crossgate.certify.errors import BadCall
from crossgate.certify.options import Options
from examples.reference_oms.desk import Refused
from examples.reference_oms.driver import Driver
from tests.certify.bench import certify, under
from tests.certify.broken import desk_with
from tests.docs import ROOT, rows

GOOD = "title A fill\noms buy 10 at P as A\nmarket sell 10 at P\nask A\n"
MARKUP = '<script>alert(1)</script>]]>&"\x00\x1b[2J\ud800'


def written(tmp_path, data):
    path = tmp_path / "mine.case"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.parametrize(
    "data",
    [
        GOOD.replace("\n", "\r\n").encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        "Title: A fill\n\n# a comment\n\tOMS  BUY 10 at p as a  # another\nMarket Sell\u00a010 at P\nask a",
    ],
    ids=["windows", "utf-16", "typed"],
)
def test_a_case_reads_the_same_however_it_is_saved(tmp_path, data):
    def meaning(data):
        case = library.read([written(tmp_path, data)])[-1]
        return case.id, case.title, [(line.form, line.values) for line in case.lines]

    assert meaning(data) == meaning(GOOD)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("oms by 10 at P as B", "the nearest is 'oms SIDE LOTS at PRICE as NAME'"),
        ("market sell ten at P", "'ten' should be a whole number"),
        ("market sell 1 at 20.00", "'20.00' should be a price in ticks from P"),
        ("ask B", "No step above names 'B'; the orders so far are A"),
        ("oms sell 1 at P as A", "The name 'A' is taken"),
        ("oms sell 1 at P as B tiff=ioc", "has no option 'tiff'"),
        ("requierd no", "did you mean 'required'?"),
        ("needs luck", "'needs' takes one of crossing-order"),
        ("0 times ask A", "'0' should be a number of times from 1 to 999"),
        ("2 times oms sell 1 at P as B", "The name 'B' is taken"),
        ("2 times ask A$", "No step above names 'A1'"),
        ("else(colour) It is blue.", "'else' is tied to a FIX field's name"),
        ("format 2", "'format' takes one of 1"),
    ],
)
def test_a_mistake_is_given_its_file_and_line(tmp_path, line, why):
    path = written(tmp_path, f"{GOOD}{line}\n")
    with pytest.raises(BadCall, match=f"^{re.escape(str(path))}:5: .*{re.escape(why)}"):
        library.read([path])


async def test_a_mistake_that_shows_in_play_blames_the_case_and_not_the_oms(tmp_path):
    path = written(tmp_path, "title Too soon\nexchange bust the last trade\n  else The OMS is wrong.")
    [case] = (await certify("mine", files=[path])).cases
    assert (case.problem, case.likely_cause) == (f"The case is wrong, at {path}:2: Nothing has traded yet.", "")


@pytest.mark.parametrize(
    ("bug", "cause"),
    [
        ("IgnoresExpired", "The OMS keeps the status that the order had before the expiry in message 6. Always."),
        ("Vague", "Of the price, on two lines. Always."),
    ],
)
async def test_an_else_is_given_only_for_the_fields_that_it_is_tied_to(tmp_path, bug, cause):
    class Vague(Driver):
        def on_order_state(self, step):
            return super().on_order_state(step) | ({"average_price": 7} if bug == "Vague" else {})

    steps = "oms buy 10 at P as A\nmarket sell 4 at P\nexchange expire A\nask A\nelse Always.\n"
    tied = "else(filled_quantity) Of the lots.\nELSE(status, average_price) Of the price,\nelse on two lines."
    path = written(tmp_path, f"title T\n{steps}{tied}")
    [case] = (await certify("mine", files=[path], driver=Vague, desk=desk_with(*{bug} - {"Vague"}))).cases
    assert case.likely_cause == cause


def test_ones_own_case_keeps_an_id_that_a_later_edition_has_taken(tmp_path):
    (tmp_path / "restated.case").write_text(GOOD)
    [case] = Options().cases(library.read([tmp_path]), ids=["restated"])
    assert case.title == "A fill"


class Mischievous(Driver):
    def on_send_order(self, step):
        self.desk.session.send("0", [(112, MARKUP[:-1])])
        raise Refused(MARKUP)


async def test_text_from_the_oms_stays_text_in_every_report():
    report = await certify("order-rest", driver=Mischievous)
    shown, tags, texts = r'<script>alert(1)</script>]]>&"\x00\x1b[2J\ud800', [], []
    page = HTMLParser()
    page.handle_starttag, page.handle_data = lambda tag, _: tags.append(tag), texts.append
    page.feed(reports.as_html(report))
    assert "script" not in tags and shown in "".join(texts)
    assert shown in ElementTree.fromstring(reports.as_junit(report)).find(".//failure").get("message")
    assert shown in json.loads(reports.as_json(report))["cases"][0]["problem"]


async def test_a_step_is_reported_with_its_evidence_and_its_rule():
    report = await certify("cross-clean")
    sent = json.loads(reports.as_json(report))["cases"][0]["steps"][1]
    assert "NewOrderCross" in sent["expected"] and "accepted it" in sent["seen"] and "IFUS 2018" in sent["rule"]
    [cross] = [message for message in sent["messages"] if message["name"] == "NewOrderCross"]
    assert {"tag": 54, "name": "Side", "value": "1", "meaning": "buy", "depth": 1} in cross["fields"]
    assert not re.search(r"""(src|href)=["']?(?!["']?(#|data:))""", reports.as_html(report))


def test_the_manual_has_every_suite_step_and_need():
    counts = Counter(case.suite for case in library.built_in())
    assert {suite: int(count) for suite, count, _ in rows("suites.md", "The suites")} == counts
    steps = {step for cell, _ in rows("cases.md", "Steps") for step in cell.split(", ")}
    assert steps == {form.usage for form in grammar.FORMS if not form.pattern.startswith("oms try")}
    assert all(f"`{need}`" in (ROOT / "docs/cases.md").read_text() for need in setting.NEEDS)


async def test_the_manual_has_every_action_and_its_parameters():
    seen = {}

    class Noting(Driver):
        async def reply(self, step):
            seen.setdefault(step["action"], set()).update(list(step)[8:])
            return await super().reply(step)

    await certify("session-logon", "order-replace-twice", suites=["crossing", "order-book"], driver=Noting)
    await certify("block-efp", "request-waits", driver=Noting, **under("eurex"))
    assert {name: set(filter(None, keys.split(", "))) for name, keys, _ in rows("driver.md", "Actions")} == seen
