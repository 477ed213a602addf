"""A few instruments that trade today, to show a newcomer."""

from crossgate.fix.formats import from_wire
from crossgate_engine.day import schedule
from crossgate_engine.exchange import Exchange
from crossgate_engine.reference import catalogue

_EXAMPLE_ROOTS = ("SB", "KC", "CT", "DX")
_MOST_UNDATED = 3


def sample_symbols(x: Exchange) -> list[str]:
    undated = [root for root, product in x.settings.products.items() if product.is_undated]
    symbols: list[str] = []
    for root in dict.fromkeys([*_EXAMPLE_ROOTS, *undated[:_MOST_UNDATED]]):
        product = x.settings.products[root]
        listed = list(catalogue.listing(product, schedule.trading_date(x, product)))
        kinds = ("future", "spread", "tas") if not symbols else ("future",)
        symbols += [each.symbol for kind in kinds for each in [i for i in listed if i.kind == kind][:1]]
    return list(map(from_wire, symbols))
