"""The built-in dialect, over a real socket."""

import pytest

from tests.socketless import NOW, shown
from tests.wire import Served

WHO = "55=800895|109=1168|9139=trader1"
CONFIG = """
[fix]
dialect = "ice"
[dialects.ice]
symbols = { "800895" = "SBH27" }
[[accounts]]
id = "SHY"
pre_execution_consent = false
"""


@pytest.fixture(scope="module")
def ice(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("ice"), CONFIG)
    yield served
    served.stop()


@pytest.fixture
def oms(ice):
    ice.reset()
    client = ice.connect("1168", version="FIX.4.2")
    assert client.logon("96=secret|553=user|9006=1|9007=0|50=desk")[35] == "A"
    return client


def test_a_trader_logs_on_and_off(oms):
    told = oms.ask("CG", "109=1168|553=trader1|96=secret") + oms.ask("CH", "109=1168|553=trader1|96=secret")
    assert shown(told, 35, 553, 926) == ["35=CG 553=trader1 926=1", "35=CH 553=trader1 926=2"]


def test_an_order_with_every_tag_is_replaced_and_cancelled(oms):
    terms = f"115=A|116=B|144=C|{WHO}|21=1|167=FUT|1031=Y|1028=N|54=1|60={NOW}|38=5|210=2|40=2|44=19.00|423=2|77=O|59=0"
    more = "78=1|209=1|9196=x|79=ALLOC|80=5|440=FUND|439=CLR|9121=memo|9195=Z|9207=F1|9208=4"
    told = (
        oms.ask("D", f"11=1|{terms}|{more}")
        + oms.ask("G", f"11=2|41=1|{terms}")
        + oms.ask("F", f"41=2|11=3|{WHO}|54=1")
    )
    assert [each[150] for each in told] == ["0", "5", "4"]
    assert set(shown(told, 55, 48, 109, 9139, 439, 440, 9121, 1031, 128, 1, 9207, 9405)) == {
        "55=800895 48=SB  FMH0027! 109=1168 9139=trader1 439=CLR 440=FUND 9121=memo 1031=Y 128=A"
    }


@pytest.mark.parametrize("quantities", [("38=100|", "38=100|", ""), ("", "38=100|", ""), ("", "", "38=100|")])
def test_a_cross_may_give_one_quantity_for_both_sides(ice, oms, quantities):
    cross = "548=X|549=2|552=2|54=1|11=B|440=FUND|{}54=2|11=S|440=MILL|{}" + WHO + "|{}40=2|44=20.00|60=" + NOW
    told = oms.ask("s", cross.format(*quantities))
    ice.post("clock/advance", seconds=5)
    assert shown(told + oms.sync(), 35, 55, 11, 440, 32, 548, 549, 9405) == [
        "35=8 55=800895 11=B 440=FUND 548=X 549=2 9405=0",
        "35=8 55=800895 11=S 440=MILL 548=X 549=2 9405=0",
        "35=R 55=800895",
        "35=8 55=800895 11=B 440=FUND 32=100 548=X 549=2 9405=0",
        "35=8 55=800895 11=S 440=MILL 32=100 548=X 549=2 9405=0",
    ]


@pytest.mark.parametrize(
    ("account", "state"), [("440=SHY|9207=BOLD", "8"), ("9207=SHY", "8"), ("440=BOLD|9207=SHY", "0")]
)
def test_the_account_is_440_or_else_9207(oms, account, state):
    sides = f"552=2|54=1|11=B|{account}|54=2|11=S|440=MILL"
    assert oms.ask("s", f"548=X|549=2|{sides}|{WHO}|38=9|40=2|44=20.00|60={NOW}")[0][150] == state


def test_an_instrument_that_the_oms_has_no_name_for_is_a_market_id_that_trades(oms):
    market_id = oms.ask("R", "131=q|146=1|55=SBK27")[1][55]
    assert market_id.isdecimal() and shown(oms.order("a", 1, 1, "20.00", market_id), 48) == ["48=SB  FMK0027!"]
