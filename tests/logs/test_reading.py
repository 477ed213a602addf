"""However a day's log is laid out, it is the same day."""

import csv
import gzip
import io
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crossgate.logs import reader, shelf, values
from crossgate.logs.files import LogError
from tests.logs.days import BUY, SAMPLE, SELL, Day, audited
from tests.wire import frame

LINES = SAMPLE.read_text().splitlines()


def gist(result):
    findings = [(each["code"], each["text"], each["time"]) for each in result.findings]
    return findings, result.unjudged, result.positions, result.messages, result.damaged


def spreadsheet(text, **dialect):
    out = io.StringIO()
    rows = [("Time", "Message", "Note"), *((*line.split(" : "), "ok") for line in text.splitlines())]
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


SAVED = {
    "SOH": lambda text: text.replace("|", "\x01").encode(),
    "CRLF and a mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CSV": lambda text: spreadsheet(text).encode("utf-8-sig"),
    "CSV, all quoted": lambda text: spreadsheet(text, quoting=csv.QUOTE_ALL, delimiter=";").encode("cp1252"),
    "Unicode text": lambda text: spreadsheet(text, delimiter="\t").encode("utf-16"),
    "Excel's escapes": lambda text: text.replace("|", "_x0001_").encode(),
    "a cell for each field": lambda text: (
        "".join(f"{line.split(' : ')[1]}||\n" for line in LINES).replace("|", ",").encode()
    ),
    "a socket's bytes": lambda text: "".join(line.split(" : ")[1] for line in LINES).replace("|", "\x01").encode(),
    "wrapped": lambda text: "".join(
        f"{line[n : n + 80]}\n" for line in LINES for n in range(0, len(line), 80)
    ).encode(),
    "among other lines": lambda text: text.replace("\n", "\nINFO all is well\n\n").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_log_as_it_may_be_saved(way, tmp_path):
    (path := tmp_path / "day.log").write_bytes(SAVED[way](SAMPLE.read_text()))
    assert gist(audited(path)) == gist(audited(SAMPLE))


def written(folder, **files):
    for name, lines in files.items():
        data = "".join(f"{line}\n" for line in lines).encode("latin-1")
        (folder / name).write_bytes(gzip.compress(data) if name.endswith("gz") else data)
    return [folder / name for name in files]


def test_rotated_files_in_any_order_or_as_a_directory(tmp_path):
    paths = written(tmp_path, now=LINES[30:], oldgz=LINES[:12], then=LINES[12:30])
    assert gist(audited(*paths)) == gist(audited(SAMPLE))
    (tmp_path / "README").write_text("These are logs.")
    assert gist(audited(tmp_path)) == gist(audited(SAMPLE))
    found = audited(*paths).findings[1]
    assert (found["file"], found["lines"]) == (str(paths[2]), [10, 18])


def test_files_that_overlap_count_once(tmp_path):
    result = audited(*written(tmp_path, one=LINES[:25], other=LINES[15:]))
    assert (gist(result)[:3], result.copies) == (gist(audited(SAMPLE))[:3], 11)


@pytest.mark.parametrize("skew_s", [0, 600, -600])
def test_one_direction_in_each_file_though_the_clocks_differ(skew_s, tmp_path):
    day, real = Day(), Day.sent

    def sent(*message):
        day.wait(skew_s)
        real(day, *message)
        day.wait(-skew_s)

    day.sent = sent
    for name in "ABC":
        day.order(name, BUY, 5, "20.00")
        day.fill(name, 2)
        day.cancel(name, name * 2)
    result = audited(
        *written(tmp_path, **{end: [x for x in day.lines if f"49={end}" in x] for end in ("VENUE", "OMS")})
    )
    assert (result.codes, result.unjudged, result.held) == ([], [], {("FUND", "SBH27"): 6})


def test_one_direction_alone_is_not_passed_in_silence(tmp_path):
    sent, got = written(tmp_path, **{end: [line for line in LINES if f"|49={end}" in line] for end in ("OMS", "VENUE")})
    assert audited(sent).codes == ["CROSS_PENDING"] and "NO_ANSWER" in audited(sent).unjudged
    assert audited(got).codes == ["THROUGH_LIMIT"] and audited(got).unjudged == ["UNKNOWN_ORDER"]
    assert audited(got).positions == audited(SAMPLE).positions


def test_a_log_may_start_anywhere(tmp_path):
    for start in range(1, len(LINES)):
        assert {*audited(*written(tmp_path, day=LINES[start:])).codes} <= {"THROUGH_LIMIT", "CROSS_PENDING"}, start


def test_which_sessions_are_the_firms(tmp_path):
    one = Day(client="ONE")
    other = Day(client="OTHER", other=one)
    one.cross("X", 5, "20.00")
    other.sent("R", "131=Q|146=1|55=SBH27|1=FUND")
    other.order("A", BUY, 1, "150.00", "KCH27")
    path = one.save(tmp_path / "day.log")
    assert audited(path).codes == []
    assert audited(path, firms=["ONE", "OTHER"]).codes == ["WINDOW_RFQ"]
    sessions = "".join(
        f'[[sessions]]\nclient = "{each}"\nexchange = "VENUE"\nfirm = "F"\n' for each in ("ONE", "OTHER")
    )
    assert audited(path, config=sessions).codes == ["WINDOW_RFQ"]
    assert [each["client"] for each in audited(path, firms=["OTHER"]).sessions] == ["OTHER"]
    with pytest.raises(LogError, match=r"--firm VENUE: it is no session's client. The log's are ONE, OTHER"):
        audited(path, firms=["VENUE"])


def test_a_damaged_line_is_counted_and_named_and_the_rest_is_read(tmp_path):
    lines = [line.replace("7001=softs", "7001=edited") if n == 2 else line for n, line in enumerate(LINES)]
    lines[-1:] = [LINES[-1][:50], LINES[-1].replace("|", "")]
    result = audited(*written(tmp_path, day=lines))
    assert [(each["line"], each["read"]) for each in result.damaged_lines] == [(3, True), (40, False), (41, False)]
    assert gist(result)[:3] == gist(audited(SAMPLE))[:3]


def test_what_is_put_on_disk_gives_the_same_audit(tmp_path, monkeypatch):
    day, chance = Day(), random.Random(1)
    for number in range(1500):
        day.order(f"N{number}", chance.choice([BUY, SELL]), 3, "20.00", account=chance.choice("AB"))
        day.wait(1)
        day.fill(f"N{chance.randint(0, number)}", 1)
        if not number % 300:
            day.request(f"N{chance.randint(0, number)}" if number % 600 else f"U{number}", BUY, 3, "20.00")
    in_memory = audited(path := day.save(tmp_path / "day.log"))
    assert {"OVERFILL", "NO_ANSWER", "DUPLICATE_CLORDID"} <= {*in_memory.codes}
    monkeypatch.setattr(shelf, "RECENT", 8)
    assert audited(path) == in_memory


@given(st.lists(st.tuples(st.sampled_from(["set", "get", "delete", "tidy"]), st.sampled_from("abcdefgh")), max_size=80))
def test_a_shelf_is_a_dictionary(moves):
    real, model = shelf.Shelf(), {}
    real._recent = 2 - shelf.RECENT // 4
    for count, (move, key) in enumerate(moves):
        assert real[key] == model.get(key)
        if move == "set":
            real[key] = model[key] = count
        elif move == "delete":
            assert real.pop(key, None) == model.pop(key, None)
        elif move == "tidy":
            real.tidy()
    assert sorted(real.everything()) == sorted(model.items())
    real.close()


VALUES = st.text('aF8=10|;^ "\xe9\xff.', max_size=6) | st.sampled_from(["8=FIX.4.4", "10=000", "\xff" * 300])


@given(
    st.lists(
        st.tuples(VALUES, VALUES, st.sampled_from(["", ")", " 8=F", "|x", "\r"]), st.integers(0, 400)), max_size=8
    ),
    st.sampled_from(["\x01", "|", "^A", ";", " "]),
)
def test_the_fast_ways_read_a_line_as_the_long_way_does(variants, separator):
    def line(one, other, after="", cut=999):
        text = frame("FIX.4.4", "35=D|11=!|58=?").decode().replace("!", "{}").replace("?", "{}")
        body = text.split("\x01", 2)[2].rpartition("10=")[0].format(one, other)
        head = f"8=FIX.4.4\x019={len(body)}\x01{body}"
        text = f"09:00 {head}10={sum(head.encode('latin-1')) % 256:03d}\x01".replace("\x01", separator) + after
        return text[:cut] + text[cut + 1 :] + "\n"

    for variant in variants:
        lines = [*(line("a", "b") for _ in range(4)), line(*variant)]
        fast = [each for each in reader.LogReader().read(lines) if each.line == 5]
        long = list(reader.LogReader()._apart([(5, lines[-1].rstrip("\r\n"))]))
        has_inner_start = (
            "8=FIX" in variant[0] + variant[1]
        )  # which a right BodyLength settles, and the long way may not
        assert has_inner_start or [each[:4] for each in fast] == [each[:4] for each in long]
        for each in fast:
            assert (each.fields or values.fields_of(each.text)) == dict(values.pairs_of(each.text))
