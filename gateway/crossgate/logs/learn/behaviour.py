"""Which requests a venue takes that we would not, and which reports it sends."""

import tomllib
from collections import Counter
from typing import get_args

from crossgate.config.dialects import Unsent
from crossgate.config.schema import FixConfig
from crossgate.fix import msg_types, tags
from crossgate.translate.dialect.checking import REFUSABLE

from .. import mends
from ..differences import comparable, is_same
from ..files import LogError
from ..records import PENDING
from ..rerun import Pair
from ..values import counted
from .draft import Draft, Venue, merge

_SHOWN = {"quantity": tags.OrderQty, "price": tags.Price}  # what a pending replace may have of its request


def accept_what_was_refused(draft: Draft, pairs: list[Pair]) -> bool:
    """Says whether anything was mended."""
    refused = [each for each in pairs if each.has_diverged and each.answer.request and each.kind not in PENDING]
    firsts = {each.answer.order: each for each in reversed(refused)}.values()
    counts = Counter((each.answer.session, mends.for_refusal(each, each.dialect)) for each in firsts)
    changed = False
    for (session, mend), count in counts.items():
        try:
            keys = tomllib.loads(mend)
        except tomllib.TOMLDecodeError:  # it names a key, and no value
            continue
        table = draft.fix if "fix" in keys else draft.rules if "rules" in keys else draft.venue_of(session).table
        for key, value in keys.get("fix", keys.get("rules", keys)).items():
            before = dict(table.keys), dict(table.remarks)
            value = [*FixConfig().cross_types, *value] if key == "cross_types" else value
            if merge(table, key, value, f"The venue took {counted(count, 'request')} that we would not."):
                try:
                    draft.check()
                    changed = True
                except LogError:
                    table.keys, table.remarks = before
    return changed


def learn(draft: Draft, pairs: list[Pair]) -> bool:
    """Says whether there was anything to learn."""
    before = [str(each) for each in draft.tables()]
    for venue in draft.venues:
        its = [pair for pair in pairs if pair.answer.session in venue.sessions and not pair.has_diverged]
        _learn_pending(venue, its)
        _learn_unsent(venue, its)
        _learn_refusals(venue, its)
    busts = [pair for pair in pairs if pair.kind == "busted" and pair.theirs and pair.ours and not pair.has_diverged]
    if count := sum(mends.restores(pair, comparable(pair.theirs or ""), comparable(pair.ours or "")) for pair in busts):
        merge(draft.rules, "busted_lots", "restored", f"{counted(count, 'bust')} put the lots back on the order.")
    return before != [str(each) for each in draft.tables()]


def _learn_pending(venue: Venue, pairs: list[Pair]) -> None:
    asked, pending, shown = Counter[str](), Counter[str](), Counter[tuple[str, bool]]()
    for answer, request, is_refused in ((p.answer, p.answer.request, p.is_refused) for p in pairs if p.theirs):
        if not request or request.ask not in ("order", "cancel", "replace") or (is_refused and not answer.was_live):
            continue
        word = "refused-" * is_refused + ("new" if request.ask == "order" else request.ask)
        (pending if answer.kind in PENDING else asked)[word] += 1
        for name, tag in _SHOWN.items() if answer.kind == "pending-replace" else ():
            if tag in answer.fields and not is_same(tag, request.fields.get(tag), answer.terms.get(tag)):
                shown[name, is_same(tag, answer.fields[tag], request.fields.get(tag))] += 1
    for word, count in pending.items():
        if 2 * count > asked[word] and word != "refused-new":
            merge(venue.table, "pending", [word], f"{word}: {count:,} of {asked[word]:,}.")
    for name in _SHOWN:
        if shown[name, True] > shown[name, False]:
            remark = f"{counted(shown[name, True], 'report')} had the new {name}."
            merge(venue.table, "pending_replace_shows", [name], remark)


def _learn_unsent(venue: Venue, pairs: list[Pair]) -> None:
    sent = Counter(pair.kind for pair in pairs if pair.theirs)
    unsent = Counter(pair.kind for pair in pairs if not pair.theirs)
    for kind, count in unsent.items():
        # A log that ends, or a venue that trades longer, says nothing of what expires; nor does an order that we end.
        if kind in get_args(Unsent) and not sent[kind] and kind not in ("expired", "cancelled"):
            merge(venue.table, "unsent", [kind], f"{kind}: none of {count:,}.")
    if sent["new"] and unsent["new"]:
        # Of the orders that traded as they came, those that were acknowledged.
        acknowledged = {pair.answer.order: pair.answer.time_ns for pair in pairs if pair.kind == "new" and pair.theirs}
        fills = [pair.answer for pair in pairs if pair.kind == "fill" and pair.theirs]
        at_once = {each.order: each for each in fills if acknowledged.get(each.order) == each.time_ns}
        ends = Counter(each.fields.get(tags.OrdStatus) == "2" for each in at_once.values())
        if ends[True] < unsent["new"]:
            word = "new-before-full-fill" if ends[False] else "new-before-fill"
            merge(
                venue.table, "unsent", [word], f"{counted(unsent['new'], 'order')} had a fill and no acknowledgement."
            )


def _learn_refusals(venue: Venue, pairs: list[Pair]) -> None:
    refusals = [pair.answer for pair in pairs if pair.theirs and pair.is_refused and pair.kind not in PENDING]
    ways = Counter(
        (each.request.fields[tags.MsgType], each.type == msg_types.BusinessMessageReject)
        for each in refusals
        if each.request
    )
    for (msg_type, is_by_j), count in ways.items():
        if is_by_j and count > ways[msg_type, False] and msg_type in REFUSABLE:
            merge(venue.table, "refuse_by_j", [msg_type], f"{counted(count, 'refusal')} of 35={msg_type}.")
