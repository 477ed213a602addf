"""A few instruments that trade today, to show a newcomer."""

from crossgate_engine import catalogue, schedule
from crossgate_engine.exchange import Exchange

_EXAMPLE_ROOTS = ("SB", "KC", "CT", "DX")


def sample_symbols(x: Exchange) -> list[str]:
    symbols: list[str] = []
    for product in (x.settings.products[root] for root in _EXAMPLE_ROOTS):
        listed = list(catalogue.listing(product, schedule.trading_date(x, product)))
        kinds = ("future", "spread", "tas") if not symbols else ("future",)
        symbols += [each.symbol for kind in kinds for each in [i for i in listed if i.kind == kind][:1]]
    return symbols
