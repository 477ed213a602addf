"""An audit for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ..values import counted
from .results import KINDS, Audit
from .waits import BY_SENDING_TIME

_MOST_OF_A_CODE = 20


def summary(audit: Audit) -> str:
    found = ", ".join(counted(audit.counts[kind], kind) for kind in KINDS)
    unjudged = sum(each.count for each in audit.not_judged)
    return f"{counted(audit.log.count, 'message')}: {found}." + (f" Not judged: {unjudged:,}." if unjudged else "")


def lines(audit: Audit) -> Iterator[str]:
    shown, listing = Counter[str](), "the reports list" if audit.run else "--json and --report-dir list"
    for each in audit.findings:
        shown[each.code] += 1
        if shown[each.code] <= _MOST_OF_A_CODE:
            yield f"{each.kind.upper()} {each.code} {each.time} {each.session} {each.symbol}".rstrip()
            yield from (f"  {each.text}", f"  Rule: {each.rule}")
            yield from (f"  At: {', '.join(map(str, each.messages))}", "") if each.messages else ("",)
    for code, count in (shown + Counter(audit.unlisted)).items():
        if count > _MOST_OF_A_CODE:
            yield f"{code}: {count - _MOST_OF_A_CODE:,} more; {listing} them.\n"
    if audit.not_judged:
        yield "Not judged"
        for entry in audit.not_judged:
            yield f"  {entry.code}: {entry.reason} ({counted(entry.count, 'time')}, first at {entry.messages[0]})"
        yield ""
    titles = "Account", "Symbol", "Position", "Bought", "at", "Sold", "at"
    rows = [
        (each.account or f"({each.firm})", each.symbol, each.quantity, each.bought, each.average_buy_price, each.sold,
         each.average_sell_price) for each in audit.positions
    ]  # fmt: skip
    yield from _table(titles, rows, 2)
    waits = [(each.request + "*" * (each.clock == BY_SENDING_TIME), *each[2:]) for each in audit.waits]
    yield from _table(("Request", "Answered", "Median ms", "99% ms", "Longest ms"), waits, 1)
    if any(each.clock == BY_SENDING_TIME for each in audit.waits):
        yield "* By SendingTime(52), which includes any difference between the two ends' clocks.\n"
    yield from audit.problems
    yield summary(audit)


def _table(titles: Sequence[str], rows: Sequence[Sequence[object]], left_aligned: int) -> Iterator[str]:
    cells = [list(map(str, row)) for row in (titles, *rows)] if rows else []
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(widths[n]) if n < left_aligned else cell.rjust(widths[n]) for n, cell in enumerate(row))
        yield "  ".join(padded).rstrip()
    if rows:
        yield ""
