"""A seeded random day of orders, crosses and the operator's doings."""

from crossgate_engine.commands import BustTrade, CorrectTrade, SetMarketState
from tests.socketless import NOW

_EXTRAS = ["", "", "", "1=A", "111=2", "59=3", "59=1", "583=link", "50=T|528=A|9121=memo", "9821=me|9822=R"]


def play(random, venue, trader, steps, symbols=("SBH27", "SBK27", "SBH27-SBK27")):
    """Yields, after each input, what the trader was sent."""
    live, trade_ids = {}, []
    for step in range(steps):
        symbol, side, lots = random.choice(symbols), random.choice("12"), random.randint(1, 9)
        price = f"{(0 if '-' in symbol else 2000) + random.randint(-4, 4)}"
        price, dice = f"{int(price) / 100:.2f}", random.random()
        terms = f"11=o{step}|21=1|60={NOW}|38={lots}"
        if dice < 0.25 and live:
            original = random.choice(list(live))
            change = f"41={original}|{live[original]}"
            is_spread = "-" in live[original]
            if dice < 0.1 or is_spread != ("-" in symbol):
                trader.send("F", f"11=o{step}|60={NOW}|{change}")
            else:
                trader.send("G", f"{terms}|{change}|40=2|44={price}")
        elif dice < 0.85:
            kind = random.choice([f"40=2|44={price}"] * 8 + ["40=1", f"40=3|99={price}", f"40=4|44={price}|99={price}"])
            extra = random.choice(_EXTRAS)
            header, extra = ("50=T", extra[5:]) if extra.startswith("50=") else ("", extra)
            trader.send("D", f"{terms}|55={symbol}|54={side}|{kind}|{extra}", header)
        elif dice < 0.89:
            sides = f"552=2|54=1|11=b{step}|1=B|38={lots}|54=2|11=s{step}|1=S|38={lots}"
            trader.send("s", f"548=x{step}|549=2|550=0|{sides}|55={symbol}|60={NOW}|40=2|44={price}")
        elif dice < 0.95:
            venue.advance(5)
        elif dice < 0.98 and trade_ids:
            trade_id = random.choice(trade_ids)
            venue.submit(random.choice((BustTrade(trade_id), CorrectTrade(trade_id, quantity="1"))))
        elif dice > 0.99:
            venue.submit(SetMarketState(symbol, "closed"))
            yield trader.sync()
            venue.submit(SetMarketState(symbol, "open"))
        reports = trader.sync()
        for report in (each for each in reports if each[35] == "8" and each.get(442) != "2"):
            live.pop(report.get(41), None)
            live[report[11]] = f"55={report[55]}|54={report[54]}"
            if report[151] == "0":
                del live[report[11]]
        trade_ids = [trade.id for trade in venue.gateway.engine.trades]
        yield reports
