"""A small venue's dialect, and the run that the samples of format 2 were made from."""

import shutil
from pathlib import Path

from tests.socketless import shown

SAMPLES = Path(__file__).parent / "samples"
OTHERS = '[[sessions]]\nclient = "FIVE"\n[[sessions]]\nclient = "DAILY"\nhours = "14:00-16:00"\nreset = "daily"\n'
MARKET_ID = "5012345"
OWN_TAGS = "7001=desk 4|453=2|448=ANN|452=11|448=CLR|452=4"


def config(dialect=None):
    return f'{OTHERS}[[sessions]]\nclient = "OMS"\n' + (f'dialect = "{dialect}"\n' if dialect else "")


def copy_dialect(tmp_path):
    """The path of its file."""
    return shutil.copytree(SAMPLES / "house", tmp_path / "house") / "house.toml"


def own_tags(report):
    return "|".join(f"{tag}={value}" for tag, value in report.pairs if tag in (453, 448, 452, 7001))


def sell(served, lots, price):
    served.post("orders", symbol="SBH27", side="sell", quantity=lots, price=price)


def on_fixt(served, application="7", seq=1):
    five = served.connect("FIVE", version="FIXT.1.1", seq=seq)
    five.send("A", f"98=0|108=30|1137={application}")
    assert shown([five.read()], 35, 1137) == [f"35=A 1137={application}"]
    return five


def trade_monday(served):
    """Leaves an order of each session resting, and a fill held for DAILY."""
    oms, five, daily = served.client(), on_fixt(served), served.client("DAILY")
    assert own_tags(oms.order("A", 1, 9, "1990", MARKET_ID, f"59=1|{OWN_TAGS}")[0]) == OWN_TAGS
    five.order("F", 1, 9, "19.80", extra="59=1")
    daily.order("D", 1, 3, "20.00", extra="59=1")
    for each in (oms, five, daily):
        each.logout()
    sell(served, 1, "20.00")
    served.post("clock/advance", seconds=86_400)


def trade_tuesday(served):
    """Fills the rest of DAILY's order, and a lot of the order in the dialect."""
    sell(served, 3, "19.90")
