"""A few instruments that trade today, to show a newcomer."""

from crossgate.fix.formats import from_wire
from crossgate_engine.engine import Engine
from crossgate_engine.reference import catalogue

_EXAMPLE_ROOTS = ("SB", "KC", "CT", "DX")
_MOST_UNDATED = 3


def sample_symbols(engine: Engine) -> list[str]:
    undated = [root for root, product in engine.settings.products.items() if product.is_undated]
    symbols: list[str] = []
    for root in dict.fromkeys([*_EXAMPLE_ROOTS, *undated[:_MOST_UNDATED]]):
        product = engine.settings.products[root]
        listed = list(catalogue.listing(product, engine.trading_date(product)))
        kinds = ("future", "spread", "tas") if not symbols else ("future",)
        symbols += [each.symbol for kind in kinds for each in [i for i in listed if i.kind == kind][:1]]
    return list(map(from_wire, symbols))
