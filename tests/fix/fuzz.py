"""A fuzz target for the frame parser and the session layer, with the exchange behind them.

    pip install atheris
    python -m tests.fix.fuzz -max_total_time=60 -timeout=10

An input is a script. Raw bytes would seldom get past a checksum, so most of its steps damage a good
message and then frame it properly. test_fuzz.py runs the same target on seeded inputs.
"""

import sys
from contextlib import nullcontext

atheris = __import__("atheris") if __name__ == "__main__" else None
with atheris.instrument_imports(include=["crossgate.fix", "crossgate.translate"]) if atheris else nullcontext():
    from crossgate.fix.dictionary.versions import BEGIN_STRINGS
    from tests.socketless import NOW, Venue
    from tests.wire import frame

_TERMS = f"55=SBH27|60={NOW}|40=2|44=20"
_MESSAGES = [
    ("0", ""),
    ("1", "112=x"),
    ("2", "7=1|16=0"),
    ("4", "123=Y|36=9"),
    ("4", "36=5"),
    ("5", "58=bye"),
    ("A", "98=0|108=30|141=Y|789=1|95=3|96=a|b"),
    ("D", f"11=a|21=1|54=1|38=5|{_TERMS}|354=3|355=a|b"),
    ("D", f"43=Y|122=20200101-00:00:00|97=Y|11=b|21=1|78=1|79=A|80=5|54=2|38=5|{_TERMS}"),
    ("G", f"11=c|41=a|21=1|54=1|38=6|{_TERMS}"),
    ("F", f"11=d|41=a|55=SBH27|54=1|60={NOW}"),
    ("s", f"548=x|549=2|550=0|552=2|54=1|11=e|38=5|54=2|11=f|38=5|{_TERMS}"),
    ("R", "131=q|146=1|55=SBH27|38=5"),
    ("V", "262=m|263=1|264=0|265=1|267=2|269=0|269=2|146=1|55=SBH27"),
]


def _damaged(text, take):
    start = take(1)[0] * len(text) // 256
    return text[:start] + take(take(1)[0] % 6).decode("latin-1") + text[start + take(1)[0] % 4 :]


def run(script):
    """Raises if the exchange does, sends something invalid, or stops serving another session. Returns its answers."""
    position, answers = 0, []

    def take(count):
        nonlocal position
        position += count
        return script[position - count : position].ljust(count, b"\0")

    choice = take(1)[0]
    version, venue = BEGIN_STRINGS[choice % 3], Venue('[fix]\nvalidation = "lenient"' * (choice > 200))
    client, bystander = venue.client("OMS", version), venue.connect("BYSTANDER")
    bystander.ask("A", "98=0|108=0")
    while position < len(script):
        step, which = take(2)
        if client.closed:
            client = venue.connect("OMS", version)
            if step % 4:
                client.logon("141=Y")
        msg_type, body = _MESSAGES[which % len(_MESSAGES)]
        client.seq = max(0, client.seq + {1: 2, 2: -1}.get(step % 16, 0))
        data = client.encode(msg_type, body)
        if step < 16:
            data = take(which % 64)
        elif step < 32:
            data = _damaged(data.decode("latin-1"), take).encode("latin-1")
        elif step < 160:
            text = data.decode("latin-1")
            data = frame(version, _damaged(text[text.index("\x0135=") + 1 : -7], take))
        elif step > 245:
            venue.wait(which % 40)
            venue.advance(which % 7)
        client.feed(data[:which])
        client.feed(data[which:])
        answers += client.sync()
    assert bystander.ask("1", "112=alive")[-1][112] == "alive"
    return answers


if atheris:
    atheris.Setup(sys.argv, lambda script: run(script) and None)
    atheris.Fuzz()
