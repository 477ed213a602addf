"""The names under which records are stored, in data directories and recordings.

Users keep those files, so this list is fixed apart from the classes: to rename an attribute, keep its stored
name and add it to `renamed`. A new field goes last, in `added`, and takes its default in files that lack it.
"""

from dataclasses import fields
from typing import Any

from .. import commands
from ..events import Band, Finding, Notice
from ..exchange import Counters
from ..state.records import Cross, Order, Trade


class UnreadableRecord(ValueError):
    """A stored record is not one that this release can read in full."""


class Record:
    """How one dataclass is stored. `apart` are its attributes that are stored some other way."""

    def __init__(
        self, name: str, kind: type[Any], first: str, added: str = "", apart: str = "", **renamed: str
    ) -> None:
        self.name, self.kind, self.added = name, kind, frozenset(added.split())
        self.attributes = {stored: renamed.get(stored, stored) for stored in f"{first} {added}".split()}
        self.defaults = {field.name: field.default for field in fields(kind)}
        if undeclared := self.defaults.keys() ^ {*self.attributes.values(), *apart.split()}:
            raise TypeError(f"{kind.__name__} and its stored form disagree about {', '.join(sorted(undeclared))}")


NEW_ORDER = Record(
    "NewOrder",
    commands.NewOrder,
    "owner firm client_id symbol side quantity price order_type time_in_force account trader route echo source "
    "stop_price shown_quantity least_quantity expire_ns expire_date capacity link_id self_trade_id "
    "self_trade_action possible_resend objection",
    added="block_type",
)
RFQ = Record(
    "RequestQuote",
    commands.RequestQuote,
    "owner firm client_id symbol quantity side account trader route echo source objection",
    added="possible_resend",
)
# A command is stored as a list, so the order of its fields is fixed too.
COMMANDS = (
    NEW_ORDER,
    Record("ReplaceOrder", commands.ReplaceOrder, "new original_id order_id", added="may_end"),
    Record(
        "CancelOrder",
        commands.CancelOrder,
        "owner client_id original_id order_id symbol side route source possible_resend objection",
        added="firm",
    ),
    Record(
        "MassCancel",
        commands.MassCancel,
        "owner client_id symbol side on_disconnect route echo objection",
        added="selection account possible_resend firm",
    ),
    Record("CancelAll", commands.CancelAll, ""),
    Record("NewCross", commands.NewCross, "cross_id sides"),
    Record("ChangeCross", commands.ChangeCross, "original_cross_id sides is_replace"),
    Record(
        "ReportBlock",
        commands.ReportBlock,
        "owner client_id sides executed_ns trade_date as_cross route echo possible_resend objection",
    ),
    RFQ,
    Record("DefineInstrument", commands.DefineInstrument, "symbol"),
    Record("PublishSettlement", commands.PublishSettlement, "symbol price day"),
    Record("SetMarketState", commands.SetMarketState, "symbol state"),
    Record("BustTrade", commands.BustTrade, "trade_id", added="force"),
    Record("CorrectTrade", commands.CorrectTrade, "trade_id price quantity"),
    Record("FillOrder", commands.FillOrder, "order_id price quantity"),
    Record("ExpireOrder", commands.ExpireOrder, "order_id"),
    Record("RestateOrder", commands.RestateOrder, "order_id price quantity"),
    Record("KillSwitch", commands.KillSwitch, "firm on"),
    Record("SkipIds", commands.SkipIds, ""),
    Record("FollowNewRules", commands.FollowNewRules, ""),
)
ORDER = Record(
    "Order",
    Order,
    "id market side client_id lots leaves_lots price_ticks placed_ns stop_ticks slice_lots least_lots expire_ns "
    "status filled_lots notional_ticks leg_notional_ticks shown_lots sequence thin_book earlier_ids",
    added="first_placed_ns elected_ns earlier_accounts ending",
    apart="entry cross",
)
CROSS = Record(
    "Cross",
    Cross,
    "client_id buy sell price_ticks sequence rfq_id day activates_ns state",
    added="way lots eligible_lots guaranteed_lots",
)
NOTICE = Record("Notice", Notice, "rfq_id time_ns lots used_lots", apart="request")
TRADE = Record(
    "Trade",
    Trade,
    "id time_ns day market price_ticks lots buy sell aggressor basis buy_exec_id sell_exec_id leg_ticks final_ticks "
    "priced busted corrections",
    added="implied_ids anchor_ticks",
)
BAND = Record("Band", Band, "low_ticks high_ticks ends_ns is_hold")
FINDING = Record(
    "Finding",
    Finding,
    "time_ns id code kind refused text rule summary_fine firm owner trader symbol client_ids sources",
    added="order_ids cross_ids rule_text",
)
COUNTERS = Record("Counters", Counters, "order execution trade rfq finding sequence")
