"""The small commands, with a dialect."""

import json
from xml.etree import ElementTree

import pytest

from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from crossgate.testing import Exchange
from tests import processes
from tests.quickfix import QuickFix
from tests.wire import TIMEOUT_S, frame, timestamp

DESK = 'fields = { 7001 = "DeskCode" }\necho = [7001]\n'
ODD = """
fields = { 7001 = "DeskCode int" }
echo = [7001]
required = { R = [7001, 50], D = [7001] }
pending = ["new", "cancel", "replace"]
values = { 150 = { Z = "4" } }
ids = { order = "ORD{id}", trade = "T{id}" }
reports = [
  { set = { 7002 = "{ice_symbol}", 29 = "Q", 142 = "NY", 110 = "{root}" } },
  { on = ["pending-new", "pending-cancel", "pending-replace"], set = { 39 = "0" } },
  { on = ["9"], omit = [434] },
  { on = ["any"], set = { 7003 = "all" } },
]
"""
VENUE = 'dictionary = "venue.xml"\n' + DESK


def write_venues_dictionary(path):
    """It lacks a value that is sent, and requires a field that is not always."""
    root = ElementTree.fromstring(quickfix_files(stock_dictionary("FIX.4.4"))["FIX44.xml"])
    kinds = root.find("fields/field[@number='150']")
    kinds.remove(kinds.find("value[@enum='H']"))
    root.find("messages/message[@msgtype='8']/field[@name='Account']").set("required", "Y")
    ElementTree.ElementTree(root).write(path)


def crossgate(folder, *arguments, data=""):
    return processes.crossgate(*arguments, cwd=folder, input=data, timeout=2 * TIMEOUT_S)


def log(*messages):
    return "\n".join(frame(*each).decode() for each in messages)


def test_decode_has_ices_groups(tmp_path):
    data = log(("FIX.4.2", "35=D|49=A|56=B|78=1|209=1|9196=x|79=FUND"))
    assert (
        "AllocAccountCode=x AllocAccount=FUND]"
        in crossgate(tmp_path, "decode", "--brief", "--dialect", "ice", data=data).stdout
    )


def test_decode_reads_a_dialect_with_no_version_on_each_frames_own(tmp_path):
    (tmp_path / "house.toml").write_text(DESK)
    data = log(*[(version, "35=8|32=5|7001=D4") for version in ("FIX.4.2", "FIX.4.4")])
    lines = crossgate(tmp_path, "decode", "--brief", "--dialect", "house.toml", data=data).stdout.splitlines()
    assert [line.split()[-2:] for line in lines] == [["LastShares=5", "DeskCode=D4"], ["LastQty=5", "DeskCode=D4"]]


def test_decode_takes_each_sessions_dialect_from_a_configuration(tmp_path):
    (tmp_path / "x.toml").write_text(f'sessions = [{{ client = "OMS", dialect = "house" }}]\n[dialects.house]\n{DESK}')
    data = log(*[("FIX.4.4", f"35=8|49=CROSSGATE|56={client}|7001=D4") for client in ("OMS", "MAKER")])
    for flags, count in (([], 1), (["--dialect", "house"], 2)):
        done = crossgate(tmp_path, "decode", "--brief", "--config", "x.toml", *flags, data=data)
        assert done.stdout.count("DeskCode=D4") == count


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("decode --dialect house", "--dialect: there is no dialect house"),
        ("decode --dialect ice --dictionary x.xml", "--dictionary does not go with"),
        ("dictionary --dialect absent.toml", "absent.toml"),
        ("dictionary --dialect ice --version 4.4", "the dialect ice is for FIX.4.2, not FIX.4.4"),
        ("dictionary --dialect ice --stock", "--stock is the standard alone"),
        ("demo --dialect ice", "No such option"),
    ],
)
def test_a_mistake_is_named(tmp_path, arguments, cause):
    done = crossgate(tmp_path, *arguments.split())
    assert done.returncode == 2 and cause in done.stderr


def test_the_dictionary_requires_of_a_two_way_message_only_what_the_exchange_sends(tmp_path):
    required = "{ A = [553], CG = [109], R = [9139], D = [9139], header = [115] }"
    (tmp_path / "house.toml").write_text(f'extends = "ice"\nrequired = {required}')
    root = ElementTree.fromstring(crossgate(tmp_path, "dictionary", "--dialect", "house.toml").stdout)
    names = {"A": "Username", "CG": "ClientID", "R": "OriginatorUserID", "D": "OriginatorUserID"}
    found = [root.find(f"messages/message[@msgtype='{kind}']/field[@name='{name}']") for kind, name in names.items()]
    found.append(root.find("header/field[@name='OnBehalfOfCompID']"))
    assert (root.get("minor"), [each.get("required") for each in found]) == ("2", ["N", "N", "N", "Y", "N"])


@pytest.mark.integration
@pytest.mark.parametrize(
    ("version", "keys"),
    [
        ("FIX.4.2", 'extends = "ice"\n' + DESK),
        ("FIX.4.2", ODD),
        ("FIX.4.4", ODD),
        ("FIXT.1.1", ODD),
        ("FIX.4.4", VENUE),
    ],
    ids=["ice", "odd-42", "odd-44", "odd-50", "venue"],
)
def test_quickfix_accepts_all_that_is_sent_under_the_exported_dictionary(serve, tmp_path, version, keys):
    (tmp_path / "house.toml").write_text(keys)
    write_venues_dictionary(tmp_path / "venue.xml")
    files = crossgate(tmp_path, "dictionary", "--dialect", "house.toml", "--version", version, "--output-dir", tmp_path)
    names = ["TransportDataDictionary", "AppDataDictionary"] if version == "FIXT.1.1" else ["DataDictionary"]
    settings = "\n".join(f"{name}={path}" for name, path in zip(names, files.stdout.split(), strict=True))
    served = serve("", "--dialect", tmp_path / "house.toml")
    with QuickFix(tmp_path, served.fix_port, version, settings=settings) as oms:
        oms.ask("subscribe M1 SBH27", "buy B1 10 SBH27 19.90 7001=4", "buy B9 1 SBH27 19.955 7001=4")
        oms.ask("replace B2 B1 8 19.95")
        served.post("orders", symbol="SBH27", side="sell", quantity=3, price="19.95")
        oms.ask("cancel B3 B2", "cancel B4 B2", "send 35=R|50=ann|131=Q1|146=1|55=SBH27|7001=4")
        oms.ask("cross X1 100 SBH27 20.00 FUND MILL", "send 35=c|320=C|321=3|55=SB", "send 35=e|324=E|55=SBH27|263=0")
        oms.ask("send 35=H|11=B3|55=SBH27|54=1", "send 35=B|148=Hello", f"send 35=D|11=N|60={timestamp()}")
        if version == "FIX.4.2":
            assert [each[35] for each in oms.ask("send 35=CG|553=ann")] == ["CG"]
        served.post("clock/advance", seconds=5)
        served.post("trades/1/bust")
        oms.ask()
        assert oms.rejects == []
        assert {each[35] for each in oms.received} >= {*"A389RWXdf", *"j" * (keys != VENUE)}  # it has no News


@pytest.mark.parametrize("version", ["FIX.4.3", "5.0", "FIX.5.0SP1"])
def test_load_runs_on_each_version(served, tmp_path, version):
    done = crossgate(
        tmp_path, "load", "--fix-port", served.fix_port, "--orders", 10, "--fix-version", version, "--json"
    )
    assert json.loads(done.stdout)["reports"] == 20
    assert served.get("sessions/LOAD")["application_version"].endswith(version)


def test_load_and_the_banner_with_a_dialect(serve, tmp_path):
    (tmp_path / "house.toml").write_text('extends = "ice"\nprice_scale = { SB = 100 }\npending = ["new"]')
    served = serve("", "--dialect", tmp_path / "house.toml")
    flags = ["load", "--fix-port", served.fix_port, "--orders", 10, "--json"]
    assert "house, is for FIX.4.2" in crossgate(tmp_path, *flags).stderr
    figures = json.loads(crossgate(tmp_path, *flags, "--fix-version", "4.2", "--price", 2000).stdout)
    assert (figures["orders"], figures["refused"], figures["symbol"].isdecimal()) == (10, 0, True)
    assert {each["price"] for each in served.get("trades")["trades"]} == {"20.00"}
    assert f":{served.fix_port}  FIX.4.2\n  Dialect       house\n" in served.log


def test_replay_names_a_difference_in_the_dialects_words(tmp_path):
    with Exchange(f'fix.dialect = "house"\n[dialects.house]\n{DESK}') as exchange:
        exchange.client(timeout=TIMEOUT_S).order("buy", "SBH27", 5, "19.00", DeskCode="D4")
        exchange.save_recording(path := tmp_path / "run.jsonl")
    path.write_text(path.read_text().replace("7001=D4", "7001=C5", 1))  # the same CheckSum
    assert "! DeskCode(7001): recorded D4, replayed C5" in crossgate(tmp_path, "replay", path).stdout
