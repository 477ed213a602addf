"""What holds in every dialect, tried on seeded random ones."""

from random import Random

import pytest

from crossgate.config.dialects import REPORT_KINDS
from crossgate.fix import validation
from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.model import tags_in
from crossgate.translate import reports, writers
from crossgate.translate.dialect import conformance
from tests.fix import messages
from tests.socketless import NOW, Venue
from tests.translate import days
from tests.translate.dialect.speaking import COPIED, RULE, client, dictionary_key, speak
from tests.translate.test_every_message import SERVED

KEYS = [
    "echo = [7001, 453, 9121, 21, 50]",
    'pending = ["new", "cancel", "replace"]',
    "tags = { account = [7001, 1], link_id = 583, trader = 7001 }",
    'values = { 39 = { Z = "1" }, 59 = { DAY = "0" } }',
    'ids = { order = "O{id:04}", execution = "{id}%s", trade = "\'{id}\\"" }',
    'other_symbols = "ice-symbol"',
]
TEXTS = [
    "X",
    "{11}",
    "{37}-{17}",
    "{{{55}}}",
    "{7001}",
    "{448}",
    "{ice_symbol}",
    "{aggressor}",
    "{account}'\\\"",
    "{58}",
    "{31}",
]
TARGETS = [30, 41, 58, 1, 7002, 57, 198, 448]
OMITTED = [75, 44, 59, 1, 527, 453, 60, 7001, 447]
EXTRAS = ["", "7001=a", "7001=100%", "453=1|448=P|447=D|452=1", "526={n}", "109=c|9121={n}"]


def random_dialect(chance):
    keys = "\n".join(chance.sample(KEYS, chance.randint(0, len(KEYS))))
    for _ in range(chance.randint(1, 4)):
        keys += RULE + f"on = {chance.sample(REPORT_KINDS, 6)}\n" * chance.randint(0, 1)
        keys += f"omit = {chance.sample(OMITTED, 2)}\n" + f"when = {chance.choice(TARGETS)}\n" * (chance.random() < 0.2)
        for key in ("set", "default"):
            values = [f'{tag} = "{chance.choice(TEXTS)}"' for tag in chance.sample(TARGETS, 2)]
            keys += f"{key} = {{ {', '.join(values)} }}\n"
    return keys


def flat(text):
    return sorted(text.split("\x01"))


@pytest.mark.parametrize("seed", range(12))
def test_the_generated_writers_say_what_the_plain_way_does(monkeypatch, seed):
    chance, send, compared = Random(seed), writers.send, set()
    venue, oms = speak(
        "optional = { D = [7001, 453, 526, 109] }\n" + random_dialect(chance), chance.choice(["FIX.4.2", "FIX.4.4"])
    )
    session = venue.gateway.sessions.by_name["OMS"]

    def both_ways(owner, event, kind, author=None):
        send(owner, event, kind)
        fields, kinds = reports.execution_fields(owner.dialect, event, kind), reports.kinds_of(event, kind)
        plain = owner.dialect.render(owner.id, "8", fields, event.entry.route, None, kinds)
        sent = venue.gateway.sessions.transcript.items[-1][-1].decode("latin-1")
        assert flat(sent[: -len("10=000|")].partition("\x0152=")[2].partition("\x01")[2]) == flat(plain)
        compared.add(kind)

    monkeypatch.setattr(writers, "send", both_ways)
    for number, _ in enumerate(days.play(chance, venue, oms, 80)):
        extra = chance.choice(EXTRAS).format(n=number)
        oms.order(f"x{number}", chance.choice("12"), 2, "20.00", extra=extra, header=chance.choice(["", "50=T"]))
    assert compared >= {"new", "fill", "cancelled"} and session.dialect.writers


REQUESTS = [
    ("V", "262=m|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=SBH27"),
    ("V", "262=n|263=0|264=0|267=1|269=0|146=1|55=SBX"),
    ("AD", "568=t|569=0|263=1"),
    ("AD", "568=u|569=2"),
    *(("x", f"320=l|559=0|55={symbol}") for symbol in ("SB", "SBX")),
    *(("c", f"320=d|321=0|55={symbol}") for symbol in ("SBH27-SBK27", "SBH27.C20.00", "SBX")),
    *(("R", f"131={symbol}|146=1|55={symbol}|54=1|38=1") for symbol in ("SBH27", "SBX")),
    *(("q", f"11=q{scope}|530={scope}|55=SBK27|60={NOW}") for scope in "13"),
    ("e", "324=s|55=SBH27|263=0"),
    ("H", "11=?|55=SBH27|54=1"),
    ("AF", "584=a|585=7"),
    ("F", f"11=c|41=?|55=SBH27|54=1|60={NOW}"),
    ("D", f"11=r|21=1|55=SBH27|54=1|60={NOW}|40=2"),
    ("CG", "553=T"),
    ("B", "148=news"),
    ("2", "7=1|16=1"),
]


def test_the_table_of_what_is_sent_is_true(version):
    venue = Venue()
    oms = client(venue, version=version)
    told = [oms.answer]
    for _ in range(2):
        told += [each for request in REQUESTS for each in oms.ask(*request)]
        told += [each for step in days.play(Random(len(told)), venue, oms, 60) for each in step]
    dialect, table = venue.gateway.sessions.by_name["OMS"].dialect, conformance.sent()
    kinds = {"0": "new", "5": "replaced", "4": "cancelled", "8": "refused", "H": "busted", "G": "corrected"}
    for message in told:
        is_status = message.get(17) == "0" and message[35] == "8"
        kind = message[35] if message[35] != "8" else "status" if is_status else kinds.get(message[150], "fill")
        kind = {"1": "busted", "2": "corrected"}.get(message.get(20), kind)
        listed, layout = table.layout(kind), dialect.dictionary.layout(message[35])
        entry = validation.check(message.pairs, dialect.dictionary, lenient=True)
        assert {tag for tag in layout.keys() & listed.keys() if listed[tag].required} <= entry.fields.keys(), message
        assert message.keys() & {*tags_in(layout)} <= {*tags_in(listed), *dialect.echoed * (message[35] == "8")}, (
            message
        )
    assert len({message[35] for message in told}) >= 12


def test_a_day_under_a_venues_dictionary_is_valid_throughout(tmp_path, version):
    changes = {"add": {"8": [-7002], "9": [-54]}, "drop": {"8": [75, 59, 111, 442], "9": [60]}}
    rules = f'{RULE}set = {{ 7002 = "{{37}}" }}{RULE}on = "9"\ndefault = {{ 54 = "{{54}}" }}'
    optional = "optional = { D = [528, 583, 9121, 9821, 9822] }"
    venue, oms = speak(dictionary_key(tmp_path, version, **changes) + optional + rules, version)
    told = [each for step in days.play(Random(3), venue, oms, 150) for each in step]
    assert {each[7002] == each[37] for each in told if each[35] == "8"} == {True}


@pytest.mark.parametrize(
    ("version", "logon", "keys"),
    [
        ("FIX.4.3", "", ""),
        ("FIXT.1.1", "1137=7", ""),
        ("FIXT.1.1", "1137=8", ""),
        ("FIX.4.2", "", 'extends = "ice"\nprice_scale = { SB = 100 }\npending = ["new"]'),
        (
            "FIX.4.4",
            "",
            "echo = [453, 78, 355]\ntags = { instrument = 48 }\noptional = { G = [54, 55, 40], V = [263] }",
        ),
    ],
)
def test_random_requests_get_valid_answers(version, logon, keys):
    chance, venue = Random(keys + logon), Venue(COPIED + keys)
    oms, plain = client(venue, version=version, logon=logon), client(venue, "PLAIN", "FIX.4.3")
    known = venue.gateway.sessions.by_name["OMS"].dictionary
    oms.known = stock_dictionary(known.version) if logon else known
    types, answers = sorted(each for each in SERVED if known.layout(each)), set()
    for _ in range(150):
        msg_type = chance.choice([*types, "D", "D", "D"])
        request = messages.text(messages.body(chance, known, known.layout(msg_type)))
        replies = oms.ask(msg_type, request)
        assert replies or (version, msg_type) == ("FIX.4.3", "AD"), f"35={msg_type}|{request} got no answer"
        assert all(reply[35] != "3" for reply in replies), (request, replies)
        answers.update(reply[35] + reply.get(150, "") for reply in replies)
        assert {message[35] for message in plain.sync()} <= {"8"}
    assert {"88", "9", "d"} <= answers
