"""The [[reports]] rules that turn our answers into a venue's.

For each tag, a few guesses at where its value comes from are tried on every answer. Each kind of answer takes the
guess that is right most often, and kinds that can share a guess do.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from crossgate.config.dialects import NARROWER_KINDS
from crossgate.config.writing import Table
from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.model import FIRST_PRIVATE_TAG, Dictionary, Field
from crossgate.fix.dictionary.versions import FIX42, FIXT11
from crossgate.fix.framing import SECRET_TAGS
from crossgate.translate.dialect.checking import UNNAMEABLE

from ..differences import DATE, TIME, VENUES_IDS, WORDING, comparable, is_same
from ..mends import literal, rule_kind
from ..rerun import Pair
from ..values import Fields, amount, counted
from .draft import Venue

_IDENTITIES = (tags.ClOrdID, tags.OrigClOrdID, tags.Account, tags.OrderID, tags.ExecID)
_OF_SOMEONE = re.compile(r"Account$|^(Client|Party|Trader)ID$")
_OF_AN_EVENT = re.compile(r"(Order|Ord|Exec|Trade|Match|Ref|Report|Link|Cross|Alloc)ID$")
_LONGEST_CODE = 4
_FEW = 3
_PRICES = (tags.Price, tags.LastPx, tags.AvgPx)
_EVERY_REPORT = msg_types.ExecutionReport
_STATE = (tags.ExecType, tags.OrdStatus, tags.ExecTransType)
_AMOUNT_TYPES = ("qty", "price", "amt", "float", "percentage", "priceoffset")


class _Case(NamedTuple):
    """One answer, both ways."""

    kind: str
    order: str
    theirs: Fields
    ours: Fields
    terms: Fields  # what else a rule could name


class _Guess(NamedTuple):
    """A rule for one tag. `source` is the tag that its text names, and with `is_id` any value will do."""

    action: str  # keep, omit, set or default
    text: str = ""
    constant: str = ""
    source: int = 0
    is_id: bool = False

    def is_right(self, tag: int, case: _Case) -> bool:
        theirs, ours = case.theirs.get(tag), case.ours.get(tag)
        if self.action == "omit":
            return theirs is None
        if self.action == "keep" or (self.action == "default" and ours is not None):
            return is_same(tag, theirs, ours)
        if self.source in VENUES_IDS and not self.is_id:
            return theirs == case.theirs.get(self.source)
        value = self.constant or case.ours.get(self.source) or case.terms.get(self.source)
        if value is None and self.source:
            return is_same(tag, theirs, ours)
        if self.text == "{expire_date}":
            return theirs == (value or "")[:8]
        # Any text is as good as another to `compare`, but one that can be explained is better.
        return (
            theirs is not None if self.is_id else theirs == value or (tag != tags.Text and is_same(tag, theirs, value))
        )


class _Choice(NamedTuple):
    """A guess, and the kinds of answer that it is for."""

    guess: _Guess
    kinds: set[str]
    right: int
    total: int


def learn(venue: Venue, pairs: list[Pair]) -> None:
    cases = [case for case in map(_case, pairs) if case]
    known = pairs[0].dialect.dictionary if pairs else venue.plain.dictionary
    counts = {tag for msg_type in {case.theirs[tags.MsgType] for case in cases} for tag in _counts(known, msg_type)}
    totals, rules = Counter(case.kind for case in cases), dict[tuple[str, ...], Table]()
    # Kinds that are seldom seen would each learn their own accidents.
    together = {
        each: wider
        for wider, both in NARROWER_KINDS.items()
        for each in both
        if min(map(totals.__getitem__, both)) < _FEW
    }
    merged = [case._replace(kind=together.get(case.kind, case.kind)) for case in cases]
    for tag in sorted({tag for case in cases for tag in case.theirs | case.ours if tag > 0} - {tags.MsgType}):
        for choice in _choose(known, tag, cases if tag in _STATE else merged, tag in counts):
            on = _named(choice.kinds, {*totals})
            table = rules.setdefault(on, Table(f"[[dialects.{venue.name}.reports]]", {"on": list(on)}))
            table.remarks["on"] = f"{counted(choice.total, 'message')}."
            _write(table, tag, choice)
    # A default for every report comes last, after those of any one kind.
    venue.rules = [rules[on] for on in sorted(rules, key=lambda on: (_EVERY_REPORT in on, len(on[0]) < 3, on))]


def _case(pair: Pair) -> _Case | None:
    if not (pair.theirs and pair.ours) or pair.has_diverged:
        return None
    theirs, ours, answer = comparable(pair.theirs), comparable(pair.ours), pair.answer
    terms = answer.terms
    if answer.type != msg_types.ExecutionReport and answer.request:  # its rules name the request's amounts and ids
        own = (tags.OrderQty, tags.Price, tags.ClOrdID, tags.OrigClOrdID)
        terms = answer.request.fields | {tag: value for tag, value in terms.items() if tag not in own}
    terms = {tag: value for tag, value in terms.items() if tag not in UNNAMEABLE and tag not in SECRET_TAGS}
    is_alike = theirs[tags.MsgType] == ours[tags.MsgType]
    return _Case(rule_kind(pair), answer.order, theirs, ours, terms) if is_alike else None


def _counts(known: Dictionary, msg_type: str) -> set[int]:
    return {tag for tag, slot in (known.header | (known.layout(msg_type) or {})).items() if slot.group}


def _choose(known: Dictionary, tag: int, cases: list[_Case], is_count: bool) -> Iterator[_Choice]:
    if all(is_same(tag, case.theirs.get(tag), case.ours.get(tag)) for case in cases):
        return
    guesses = [_Guess("keep"), _Guess("omit"), *(() if is_count else dict.fromkeys(_guesses(known, tag, cases)))]
    scores = [Counter(case.kind for case in cases if guess.is_right(tag, case)) for guess in guesses]
    totals = Counter(case.kind for case in cases)
    fits = [{kind for kind in totals if score[kind] == max(each[kind] for each in scores)} for score in scores]
    reports = {case.kind for case in cases if case.theirs[tags.MsgType] == msg_types.ExecutionReport}
    lacking = {case.kind for case in cases if tag not in case.theirs}
    wanting = totals.keys() - fits[0]
    while wanting:
        index = max(range(len(guesses)), key=lambda each: (len(fits[each] & wanting), -each))
        guess, kinds = guesses[index], fits[index] & wanting
        wanting -= kinds
        # What holds for most kinds, and harms none, is taken to hold for those that the log lacks too.
        if guess.action == "default":
            holds_for_most = 2 * len(fits[index] & reports) > len(reports) and lacking & reports <= fits[index]
            is_needed = len(kinds & reports) >= min(2, len(reports)) > 0
            is_for_all = holds_for_most and is_needed and reports - fits[index] <= wanting
        else:
            is_for_all = len(reports) > 1 and reports <= kinds and not (guess.action == "set" and tag in _STATE)
        counted_in = kinds | (reports & fits[index] if is_for_all else set())
        right, total = (sum(each[kind] for kind in counted_in) for each in (scores[index], totals))
        yield _Choice(guess, kinds - reports | {_EVERY_REPORT} if is_for_all else kinds, right, total)


def _guesses(known: Dictionary, tag: int, cases: list[_Case]) -> Iterator[_Guess]:
    """The likeliest first."""
    having = [case for case in cases if tag in case.theirs]
    if not having:
        return
    actions = ("default", "set") if any(tag in case.ours for case in having) else ("default",)
    sources = Counter(source for case in having for source in _sources(tag, case))
    by_kind = defaultdict[str, list[_Case]](list)
    for case in having:
        by_kind[case.kind].append(case)
    constants = list(_constants(known, tag, having, by_kind))
    for action in actions:
        for source in (each for each in (tag, *_IDENTITIES) if sources[each]):
            yield _Guess(action, f"{{{source}}}", source=source)
        yield from (_Guess(action, literal(value), value) for value in constants)
        for source, _ in sources.most_common(3):
            yield _Guess(action, f"{{{source}}}", source=source)
    if DATE.fullmatch(having[0].theirs[tag]):
        yield _Guess("default", "{expire_date}", source=tags.ExpireTime)
    if (tag == tags.Text or not constants) and (stand_in := _stand_in(known, tag, having)):
        yield _Guess("default", stand_in, is_id=True)


def _sources(tag: int, case: _Case) -> Iterator[int]:
    """The tags that have the same value."""
    value = case.theirs[tag]
    if TIME.fullmatch(value):
        yield from [tag] * (tag in case.terms and tag not in case.ours and tag != tags.TransactTime)
        return
    yield from (source for source in (tags.OrderID, tags.ExecID) if source != tag and case.theirs.get(source) == value)
    named = case.terms | case.ours
    yield from (
        source
        for source, its in named.items()
        if (its == value or (source in _PRICES and is_same(tags.Price, value, its)))
        and source not in VENUES_IDS
        and source != tags.MsgType
        and (source != tag or tag not in case.ours)
    )


def _field(known: Dictionary, tag: int) -> Field | None:
    """As some version of the standard has it."""
    versions = (known.version, FIXT11, FIX42) if tag < FIRST_PRIVATE_TAG else (known.version,)
    return next(filter(None, (dictionary(each).field(tag) for each in versions)), None)


def _constants(known: Dictionary, tag: int, having: list[_Case], by_kind: dict[str, list[_Case]]) -> Iterator[str]:
    """A value is a constant if it is a code, or if it is the only one and several orders have it. An id is neither."""
    field = _field(known, tag)
    name, values = field.name if field else "", {case.theirs[tag] for case in having}
    if _OF_SOMEONE.search(name) or _OF_AN_EVENT.search(name) or tag in VENUES_IDS:
        return
    identities = {each.get(source) for case in having for each in (case.theirs, case.terms) for source in _IDENTITIES}
    orders = Counter(value for value, _ in {(case.theirs[tag], case.order) for case in having})
    is_coded = bool(field and (field.labels or field.type in _AMOUNT_TYPES)) or tag in WORDING - {tags.Text}
    for cases in (having, *by_kind.values()):
        value = Counter(case.theirs[tag] for case in cases).most_common(1)[0][0]
        is_steady = orders[value] > 1 and len({case.theirs[tag] for case in cases}) == 1
        is_short = len(value) <= _LONGEST_CODE and (orders[value] > 1 or len(values) == 1 or not value.isdecimal())
        is_time = TIME.fullmatch(value) or DATE.fullmatch(value)
        is_an_orders = field and field.type in ("qty", "price") and amount(value)  # however often it is seen
        is_plain = value.isprintable() and 0 < len(value) <= 200 and not (is_time or is_an_orders)
        if is_plain and (is_coded or ((is_steady or is_short) and (value not in identities or len(value) == 1))):
            yield value


def _stand_in(known: Dictionary, tag: int, having: list[_Case]) -> str:
    """What to send for a value that is the venue's own each time."""
    field, values = _field(known, tag), [case.theirs[tag] for case in having]
    if all(TIME.fullmatch(each) and "-" in each for each in values):
        return "{60}"
    if all(map(DATE.fullmatch, values)):
        return "{date}"
    if tag == tags.Text:
        return "Text"
    is_decimal = any("." in each and amount(each) is not None for each in values)
    if is_decimal or (field and (field.labels or field.type in _AMOUNT_TYPES)):
        return ""
    if field and _OF_SOMEONE.search(field.name):
        return "{firm}"
    if tag == tags.SecurityID:
        return "{market_id}"
    is_of_order = len({(case.order, case.theirs[tag]) for case in having}) == len({case.order for case in having})
    return "{37}" if is_of_order or any(tags.ExecID not in case.ours for case in having) else "{17}"


def _named(kinds: set[str], seen: set[str]) -> tuple[str, ...]:
    """A kind that the log lacks goes with the other of its pair."""
    for wider, narrower in NARROWER_KINDS.items():
        if not kinds.isdisjoint(narrower) and seen.intersection(narrower) <= kinds:
            kinds = kinds.difference(narrower) | {wider}
    return tuple(sorted(kinds))


def _write(table: Table, tag: int, choice: _Choice) -> None:
    guess, remarks = choice.guess, [table.remarks.get(choice.guess.action, "")]
    if guess.action == "omit":
        table.keys.setdefault("omit", []).append(tag)
    else:
        table.keys.setdefault(guess.action, {})[tag] = guess.text
    if guess.is_id and guess.text not in ("{60}", "{date}"):
        remarks.append(f"{tag} stands in for the venue's own {'words' if tag == tags.Text else 'id'}.")
    if choice.right < choice.total:
        remarks.append(f"{tag} is right in {choice.right:,} of {choice.total:,}.")
    table.remarks[guess.action] = " ".join(remarks).strip()
