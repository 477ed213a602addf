"""Pins the stored form of every record, on samples with every field off its default.

A failure here means that files which users have kept would be misread. Mend the code, never a sample.
"""

import json
import shutil
from dataclasses import dataclass, fields
from pathlib import Path
from zlib import crc32

import pytest

from crossgate.server import codec
from crossgate.server.errors import ServerError
from crossgate_engine import commands
from crossgate_engine.exchange import Due
from crossgate_engine.refusals import Refusal
from crossgate_engine.storage import columns, stored
from tests.server.recovery.test_state import open_store

# Each attribute has a value of its own, so that two which change places show.
WHY = Refusal(code="CODE", text="Text.", rule="Rule 1")
STORED_WHY = ["CODE", "Text.", "Rule 1"]
ORDER = commands.NewOrder(
    owner="OMS", firm="FIRM", client_id="A", symbol="SBH27", side="sell", quantity="9", price="20.05",
    order_type="stop-limit", time_in_force="gtd", account="FUND", trader="T1", route="57=T1\x01", echo="55=SBH27\x01",
    source=7, stop_price="20.10", shown_quantity="3", least_quantity="2", expire_ns=11, expire_date="2027-01-05",
    capacity="customer", link_id="L", self_trade_id="S", self_trade_action="both", possible_resend=True, objection=WHY,
    block_type="efp",
)  # fmt: skip
STORED_ORDER = [
    "NewOrder", "OMS", "FIRM", "A", "SBH27", "sell", "9", "20.05", "stop-limit", "gtd", "FUND", "T1", "57=T1\x01",
    "55=SBH27\x01", 7, "20.10", "3", "2", 11, "2027-01-05", "customer", "L", "S", "both", True,
    STORED_WHY, "efp",
]  # fmt: skip
CANCEL = commands.CancelOrder(
    owner="OMS", client_id="B", original_id="A", order_id="1", symbol="SBH27", side="buy", route="r", source=7,
    possible_resend=True, objection=WHY, firm="FIRM",
)  # fmt: skip
STORED_CANCEL = ["CancelOrder", "OMS", "B", "A", "1", "SBH27", "buy", "r", 7, True, STORED_WHY, "FIRM"]
COMMANDS = [
    (ORDER, STORED_ORDER),
    (CANCEL, STORED_CANCEL),
    (
        commands.ReplaceOrder(new=ORDER, original_id="A", order_id="1", may_end=True),
        ["ReplaceOrder", STORED_ORDER, "A", "1", True],
    ),
    (
        commands.MassCancel(
            owner="OMS", client_id="M", symbol="SB", side="buy", on_disconnect=True, route="r", echo="e", objection=WHY,
            selection={"root": "SB", "month": 24326}, account="A", possible_resend=True, firm="FIRM",
        ),
        ["MassCancel", "OMS", "M", "SB", "buy", True, "r", "e", STORED_WHY, {"root": "SB", "month": 24326}, "A",
         True, "FIRM"],
    ),
    (commands.FollowNewRules(), ["FollowNewRules"]),
    (commands.CancelAll(), ["CancelAll"]),
    (commands.NewCross(cross_id="X", sides=[ORDER]), ["NewCross", "X", [STORED_ORDER]]),
    (
        commands.ChangeCross(original_cross_id="X", sides=[CANCEL], is_replace=True),
        ["ChangeCross", "X", [STORED_CANCEL], True],
    ),
    (
        commands.RequestQuote(
            owner="OMS", firm="FIRM", client_id="Q", symbol="SBH27", quantity="9", side="buy", account="FUND",
            trader="T1", route="r", echo="e", source=7, objection=WHY, possible_resend=True,
        ),
        ["RequestQuote", "OMS", "FIRM", "Q", "SBH27", "9", "buy", "FUND", "T1", "r", "e", 7, STORED_WHY, True],
    ),
    (
        commands.ReportBlock(
            owner="OMS", client_id="K", sides=[ORDER], executed_ns=11, trade_date="2027-01-04", as_cross=True,
            route="r", echo="e", possible_resend=True, objection=WHY,
        ),
        ["ReportBlock", "OMS", "K", [STORED_ORDER], 11, "2027-01-04", True, "r", "e", True, STORED_WHY],
    ),
    (commands.DefineInstrument(symbol="SBH27"), ["DefineInstrument", "SBH27"]),
    (
        commands.PublishSettlement(symbol="SBH27", price="20", day="previous"),
        ["PublishSettlement", "SBH27", "20", "previous"],
    ),
    (commands.SetMarketState(symbol="SB", state="halted"), ["SetMarketState", "SB", "halted"]),
    (commands.BustTrade(trade_id=4, force=True), ["BustTrade", 4, True]),
    (commands.KillSwitch(firm="FIRM", on=True), ["KillSwitch", "FIRM", True]),
    (commands.CorrectTrade(trade_id=4, price="20", quantity="2"), ["CorrectTrade", 4, "20", "2"]),
    (commands.FillOrder(order_id=4, price="20", quantity="2"), ["FillOrder", 4, "20", "2"]),
    (commands.ExpireOrder(order_id=4), ["ExpireOrder", 4]),
    (commands.RestateOrder(order_id=4, price="20.01", quantity="3"), ["RestateOrder", 4, "20.01", "3"]),
    (commands.SkipIds(), ["SkipIds"]),
]  # fmt: skip
# The columns of a snapshot.
COLUMNS = {
    stored.NEW_ORDER: "owner firm client_id symbol side quantity price order_type time_in_force account trader route "
    "echo source stop_price shown_quantity least_quantity expire_ns expire_date capacity link_id self_trade_id "
    "self_trade_action possible_resend objection block_type",
    stored.ORDER: "id market side client_id lots leaves_lots price_ticks placed_ns stop_ticks slice_lots least_lots "
    "expire_ns status filled_lots notional_ticks leg_notional_ticks shown_lots sequence thin_book earlier_ids "
    "first_placed_ns elected_ns earlier_accounts ending",
    stored.CROSS: "client_id buy sell price_ticks sequence rfq_id day activates_ns state way lots "
    "eligible_lots guaranteed_lots",
    stored.RFQ: "owner firm client_id symbol quantity side account trader route echo source objection possible_resend",
    stored.NOTICE: "rfq_id time_ns lots used_lots",
    stored.TRADE: "id time_ns day market price_ticks lots buy sell aggressor basis buy_exec_id sell_exec_id leg_ticks "
    "final_ticks priced busted corrections implied_ids anchor_ticks",
    stored.BAND: "low_ticks high_ticks ends_ns is_hold",
    stored.FINDING: "time_ns id code kind refused text rule summary_fine firm owner trader symbol client_ids sources "
    "order_ids cross_ids rule_text",
    stored.COUNTERS: "order execution trade rfq finding sequence",
}


def table(names):
    return {"count": 1, "columns": {name: {"all": f"the {name}"} for name in names}}


@pytest.mark.parametrize(("command", "values"), COMMANDS, ids=lambda each: type(each).__name__)
def test_a_command_is_stored_as_it_always_was(command, values):
    assert all(getattr(command, field.name) != field.default for field in fields(command))
    assert codec.encode(command) == values
    assert codec.decode(values) == command


def test_every_command_and_record_has_a_sample():
    assert {type(command) for command, _ in COMMANDS} == set(commands.Command.__args__)
    assert COLUMNS.keys() == {each for each in vars(stored).values() if isinstance(each, stored.Record)}
    assert {due.name: int(due) for due in Due} == {"SCHEDULE": 0, "EXPIRY": 1, "CROSS": 2, "HOLD": -1}


@pytest.mark.parametrize("record", COLUMNS, ids=lambda record: record.name)
def test_a_snapshot_has_the_columns_that_it_always_had(record):
    sample = table(COLUMNS[record].split())
    (loaded,) = columns.load(record, sample, {})
    assert all(getattr(loaded, record.attributes[name]) == f"the {name}" for name in sample["columns"])
    assert columns.dump(record, [loaded], {}) == sample


@dataclass
class Renamed:
    tranche_lots: int = 0
    newer: str = "default"


def test_an_attribute_cannot_be_renamed_without_its_stored_name():
    with pytest.raises(TypeError, match="disagree about slice_lots, tranche_lots"):
        stored.Record("Renamed", Renamed, "slice_lots", added="newer")
    record = stored.Record("Renamed", Renamed, "slice_lots", added="newer", slice_lots="tranche_lots")
    assert columns.load(record, table(["slice_lots"]), {}) == [Renamed("the slice_lots", "default")]


@pytest.mark.parametrize("values", [["Unheard", 1], ["BustTrade", 1, True, "more"]])
def test_a_command_that_cannot_be_read_in_full_is_an_error(values):
    with pytest.raises(stored.UnreadableRecord):
        codec.decode(values)


@pytest.mark.parametrize(
    ("new_name", "why"),
    [("tranche_lots", "has the unknown column tranche_lots"), (None, "lacks the column slice_lots")],
)
def test_a_snapshot_with_other_columns_does_not_start(tmp_path, new_name, why):
    folder = shutil.copytree(Path(__file__).parent / "samples" / "format-1-stopped", tmp_path / "data")
    state = json.loads((folder / "snapshot").read_bytes().partition(b"\n")[2])
    column = state["engine"]["orders"]["columns"].pop("slice_lots")
    state["engine"]["orders"]["columns"] |= {new_name: column} if new_name else {}
    body = json.dumps(state).encode()
    (folder / "snapshot").write_bytes(b"crossgate snapshot 1 %08x\n%s" % (crc32(body), body))
    with pytest.raises(ServerError, match=f"a stored Order {why}"):
        open_store(folder, 0)
