"""A new way to cross takes the module and the key that the manual shows, and nothing else."""

import subprocess
import sys

from tests.docs import blocks
from tests.source import copy_of_source

CROSSING = """
from crossgate.testing import Exchange
with Exchange('rules.ifus = "own"\\nrulebooks.own = {title = "Own", methods = [{unbroken = true}]}') as exchange:
    broker, maker = exchange.client("BROKER"), exchange.client("MAKER")
    broker.cross("SBH27", 100, "20.00", buyer="A", seller="B")
    maker.order("sell", "SBH27", 30, "19.99")
    exchange.advance(5)
    print([(trade.quantity, str(trade.price), trade.basis) for trade in exchange.trades()])
"""


def test_the_manuals_way_to_cross_works_over_fix(tmp_path):
    environment, (module, key) = copy_of_source(tmp_path), blocks("docs/architecture.md", "python")
    (tmp_path / "engine/crossgate_engine/crossing/ways/unbroken.py").write_text(module)
    schema, other_key = tmp_path / "gateway/crossgate/config/catalogue.py", "    two_orders: bool = False\n"
    schema.write_text(schema.read_text().replace(other_key, f"{other_key}    {key}"))
    result = subprocess.run([sys.executable, "-c", CROSSING], env=environment, capture_output=True, text=True)
    assert result.stdout == "[(100, '20.00', 'cross')]\n", result.stderr
