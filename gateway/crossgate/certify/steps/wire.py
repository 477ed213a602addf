"""The same reports in other bytes: split, joined, in another order, or with more in them."""

from crossgate.fix import msg_types, tags
from crossgate.fix.decoding import tags_by_name
from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.model import Values, render_fields
from crossgate.fix.formats import from_wire, to_wire

from .. import grammar
from ..errors import NotApplicable
from ..grammar import step
from ..results import counted
from ..scene import Scene
from .session import connection_of

_MOST_PIECES, _BETWEEN_PIECES_S = 1000, 0.002
_pieces = grammar.matching(r"[2-9]|[1-9]\d\d?", "a number of pieces from 2 to 999", int)
# Standard fields that change nothing. Several end as a field that matters does: 231 as LastPx(31), 337 as OrderID(37).
_EXTRAS: dict[str, str | list[dict[str, str]]] = {
    "SecondaryOrderID": "77",
    "LastMkt": "XOFF",
    "Currency": "USD",
    "ContractMultiplier": "1120",
    "DayOrderQty": "987",
    "DayCumQty": "654",
    "DayAvgPx": "3.21",
    "GrossTradeAmt": "123456.78",
    "Commission": "1.25",
    "CommType": "3",
    "CashMargin": "1",
    "QtyType": "1",
    "NoContraBrokers": [
        {"ContraBroker": "ALPHA", "ContraTrader": "T1", "ContraTradeQty": "91"},
        {"ContraBroker": "BRAVO", "ContraTrader": "T2", "ContraTradeQty": "92"},
    ],
    "NoPartyIDs": [
        {"PartyID": "FIRM1", "PartyIDSource": "D", "PartyRole": "1"},
        {"PartyID": "CLEARER", "PartyIDSource": "D", "PartyRole": "4"},
    ],
    "Text": "FIX.4.4 is only text here, as are 10=000 11=X 14=7 17=E 31=9.99 32=1 34=1 35=0 39=8 150=8",
}
_EXTRA_NAMES = {*_EXTRAS, *(name for each in _EXTRAS.values() if isinstance(each, list) for name in each[0])}
_ENCODED_TEXT = "Exécuté à la bourse, 約定"


@step("exchange split the next report", pieces=_pieces, reports=grammar.whole)
async def split(scene: Scene, pieces: int = _MOST_PIECES, reports: int = 1) -> None:
    how = "a byte at a time" if pieces == _MOST_PIECES else f"in {pieces} pieces"
    scene.note(f"The next {counted(reports, 'report')} will come {how}.")
    scene.add_fault("split", f"sent {how}", pieces=pieces, seconds=_BETWEEN_PIECES_S, count=reports)


@step("exchange join the next {count} reports")
async def join(scene: Scene, count: int) -> None:
    scene.note(f"The next {counted(count, 'report')}, and the message after them, will come in one write.")
    scene.add_fault("join", "sent in one write with the next message", count=count)


@step("exchange reorder the next report", reports=grammar.whole)
async def reorder(scene: Scene, reports: int = 1) -> None:
    scene.note(f"The fields of the next {counted(reports, 'report')} will be in another order.")
    scene.add_fault("reorder", "sent with its fields in another order", count=reports)


@step("exchange add tags to the next report", reports=grammar.whole)
async def add_tags(scene: Scene, reports: int = 1) -> None:
    scene.note(f"The next {counted(reports, 'ExecutionReport')} will have more of the standard's fields, and groups.")
    dialect, standard = scene.dialect, stock_dictionary(scene.dialect.dictionary.version)
    layout = dialect.dictionary.layout(msg_types.ExecutionReport) or {}
    # A venue may have put a tag to a use of its own.
    taken = {*dialect.echoed, *dialect.remembered, *dialect.config.values}
    standards = tags_by_name(standard)
    usable = {
        name: tag
        for name in _EXTRA_NAMES
        if (tag := standards.get(name)) and standard.field(tag) == dialect.dictionary.field(tag) and tag not in taken
    }

    def by_tag(named: dict[str, str]) -> Values:
        return {usable[name]: value for name, value in named.items() if name in usable}

    values = dict(by_tag({name: value for name, value in _EXTRAS.items() if isinstance(value, str)}))
    for name, entries in _EXTRAS.items() if not dialect.dictionary.is_venues else ():
        if isinstance(entries, list) and name in usable:
            values[usable[name]] = list(map(by_tag, entries))
    _alter(scene, render_fields(layout, values), "sent with more of the standard's fields, and groups", reports)


@step("exchange add encoded text to the next report")
async def add_encoded_text(scene: Scene) -> None:
    scene.note("The next ExecutionReport will have an EncodedText(355) in UTF-8, with more bytes than characters.")
    known = scene.dialect.dictionary
    has_fields = tags.MessageEncoding in known.header and tags.EncodedText in (
        known.layout(msg_types.ExecutionReport) or {}
    )
    text = to_wire(_ENCODED_TEXT)
    fields = {
        tags.MessageEncoding: "UTF-8",
        tags.Text: "See EncodedText",
        tags.EncodedTextLen: len(text),
        tags.EncodedText: text,
    }
    body = "".join(f"{tag}={value}\x01" for tag, value in fields.items())
    _alter(scene, body if has_fields else "", "sent with EncodedText(355) in UTF-8")


@step("exchange mark the next report as possresend")
async def mark_as_possible_resend(scene: Scene) -> None:
    scene.note("The next ExecutionReport will have PossResend(97)=Y, though the OMS has not had it before.")
    _alter(scene, f"{tags.PossResend}=Y\x01", "marked PossResend(97), though it was new")


def _alter(scene: Scene, body: str, note: str, count: int = 1) -> None:
    if not body:
        raise NotApplicable(f"The dialect {scene.dialect.name} has none of those fields in an ExecutionReport (35=8).")
    scene.add_fault("alter", note, type=msg_types.ExecutionReport, body=from_wire(body), count=count)


@step("exchange send news")
async def send_news(scene: Scene) -> None:
    link = scene.link
    connection_of(scene)
    if msg_types.News not in scene.dialect.dictionary.message_names:
        raise NotApplicable(f"The dialect {scene.dialect.name} has no News (35=B).")
    scene.note("A News message comes. The OMS may ignore it or reject it, but must count it and carry on.")
    link.may_reject.add(link.session.next_out)
    scene.remove_fault(
        scene.add_fault("send", type=msg_types.News, body="148=Notice|33=1|58=Trading goes on as usual.")
    )
