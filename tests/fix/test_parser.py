"""The learned shapes are only a short cut: they must give what the long way gives, and what simplefix reads."""

from operator import attrgetter
from random import Random

import pytest
import simplefix

from crossgate.fix import validation
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import BEGIN_STRINGS
from crossgate.fix.parser import Parser
from tests.fix import messages
from tests.socketless import NOW
from tests.wire import frame

PARTS = attrgetter("type", "fields", "groups", "frame", "reject_cause")
ODD_VALUES = ["", "0", "2", "-", "1e5", "Y", " ", "1 ", "1\n", "\xb2", "x" * 513, "1|58=x", "20271301", f"{NOW}.1"]


def flattened(entry):
    for tag, value in entry.fields.items():
        yield tag, value
        for each in entry.groups.get(tag, ()):
            yield from flattened(each)


def by_simplefix(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    return [(int(tag), value.decode("latin-1")) for tag, value in parser.get_message().pairs]


@pytest.mark.parametrize("lenient", [False, True])
@pytest.mark.parametrize("version", BEGIN_STRINGS)
def test_a_learned_shape_agrees_with_the_long_way_and_with_simplefix(version, lenient, monkeypatch):
    random, known, long_readings = Random(version), dictionary(version), []
    split = validation.split
    monkeypatch.setattr(validation, "split", lambda *given: long_readings.append(1) or split(*given))
    practised, short_cuts, rejects = Parser(known, lenient), 0, 0
    for _ in range(25):
        msg_type = random.choice("DDFGsRV")
        pairs = [(49, "OMS"), (56, "X"), (34, "2"), (52, NOW), *messages.body(random, known, known.layout(msg_type))]
        if lenient:
            pairs.insert(random.randrange(len(pairs)), (random.choice((7777, 568, 448)), "ignored"))
        for turn in range(20):
            changed, index = list(pairs), random.randrange(len(pairs))
            if turn > 5:
                tag = pairs[index][0]
                likely = messages.value_for(random, known.field(tag) or known.field(58))
                changed[index] = tag, random.choice((likely, random.choice(ODD_VALUES)))
            data = frame(version, f"35={msg_type}|{messages.text(changed)}")
            before = len(long_readings)
            message = practised.parse(data)
            if len(long_readings) == before:
                short_cuts += 1
            assert PARTS(message) == PARTS(Parser(known, lenient).parse(data))
            if message.reject_cause:
                rejects += 1
            if not lenient and not message.reject_cause:
                assert list(flattened(message)) == by_simplefix(data)
    assert short_cuts > 100 and rejects > 30


def test_a_password_stays_hidden_however_often_it_comes():
    parser = Parser(dictionary("FIX.4.2"))
    data = frame("FIX.4.2", f"35=CG|49=OMS|56=X|34=2|52={NOW}|553=me|554=hunter2")
    assert all(b"554=***" in parser.parse(data).frame for _ in range(20))
