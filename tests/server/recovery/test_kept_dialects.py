"""A data directory keeps each session's dialect and version, and what its orders must echo."""

import shutil

import pytest

from tests.server.recovery import house
from tests.server.recovery.house import MARKET_ID, OWN_TAGS, SAMPLES, own_tags
from tests.server.recovery.test_restart import check_the_morning
from tests.socketless import shown


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def start(serve, data):
    return lambda dialect=None, **options: serve(house.config(dialect), "--data-dir", data, **options)


@pytest.fixture
def dialect(tmp_path):
    return house.copy_dialect(tmp_path)


@pytest.fixture(params=["kill", "stop"])
def monday(request, start, dialect):
    served = start(dialect)
    house.trade_monday(served)
    getattr(served, request.param)()


def check_tuesday(served):
    """What the sessions are owed for `trade_tuesday`, and then for a sale that reaches every order."""
    house.sell(served, 9, "19.80")
    oms = served.client(seq=5)
    fills = [each for each in oms.ask("2", "7=5|16=0") if each[35] == "8"]
    assert shown(fills, 55, 31, 32) == [f"55={MARKET_ID} 31=1990 32=1", f"55={MARKET_ID} 31=1990 32=8"]
    assert [own_tags(each) for each in fills] == [OWN_TAGS] * 2
    assert "Desk" in oms.order("B", 1, 1, "1900", MARKET_ID)[0][58]  # its dictionary requires 7001
    assert shown(house.on_fixt(served, seq=5).ask("2", "7=5|16=5"), 11, 32) == ["11=F 32=1"]
    daily = served.connect("DAILY")
    assert shown([daily.logon(), *daily.sync()], 34, 97, 32) == ["34=1", "34=2 32=1", "34=3 32=2"]


@pytest.mark.parametrize("without", [None, "snapshot"])
def test_a_directory_of_format_2_opens_whole(start, data, without):
    shutil.copytree(SAMPLES / "format-2", data, ignore=lambda *_: [without])
    served = start()
    assert "snapshot damaged" not in served.log
    assert served.get("sessions/FIVE")["application_version"] == "FIX.5.0"
    check_tuesday(served)


@pytest.mark.parametrize("sample", ["format-1-killed", "format-1-stopped"])
def test_a_directory_of_format_1_is_marked_as_format_2_once_it_is_used(serve, data, sample):
    shutil.copytree(SAMPLES / sample, data)
    assert (data / "journal").read_bytes().startswith(b"crossgate journal 1\n")
    serve("", "--data-dir", data).stop()
    assert (data / "journal").read_bytes().startswith(b"crossgate journal 2\n")
    assert (data / "snapshot").read_bytes().startswith(b"crossgate snapshot 2 ")
    check_the_morning(serve("", "--data-dir", data))


@pytest.mark.parametrize("case", ["named", "not named", "house.toml", "HOUSE44.xml", "symbols.csv"])
def test_a_session_goes_on_in_its_dialect_even_if_a_file_is_gone(monday, start, dialect, case):
    is_gone = "." in case
    if is_gone:
        dialect.with_name(case).unlink()
    served = start(None if case == "not named" else dialect, fresh=case == "symbols.csv")
    assert ("the copy in" in served.log and case in served.log) == is_gone
    house.trade_tuesday(served)
    check_tuesday(served)


@pytest.mark.parametrize(("other", "symbol"), [("default", "SBH27"), ("other.toml", "SUGAR")])
def test_a_session_follows_a_configuration_that_names_another_dialect(monday, start, tmp_path, other, symbol):
    (tmp_path / "other.toml").write_text('symbols = { SUGAR = "SBH27" }')
    served = start(other if other == "default" else tmp_path / other)
    oms = served.client(seq=5)
    house.trade_tuesday(served)
    assert shown(oms.sync(), 11, 31) == ["11=A 31=19.90"]
    assert shown(oms.order("B", 1, 1, "19.00", symbol), 55, 150) == [f"55={symbol} 150=0"]


def test_a_damaged_copy_of_the_dialects_is_named(start, data):
    shutil.copytree(SAMPLES / "format-2", data)
    (data / "dialects.json").write_text("{")
    with pytest.raises(RuntimeError, match=r"exit 1: .*dialects\.json.* is damaged"):
        start()


@pytest.mark.parametrize("ending", ["kill", "stop"])
@pytest.mark.parametrize(("application", "version"), [("7", "FIX.5.0"), ("8", "FIX.5.0SP1")])
def test_the_application_version_outlives_a_restart(start, ending, application, version):
    first = start()
    house.on_fixt(first, application).order("F", 1, 9, "19.80")
    getattr(first, ending)()
    assert start().get("sessions/FIVE")["application_version"] == version
