"""The rules and products that were in force, and which changes to them a market in use can take."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter
from typing import Any

from crossgate.config import Config, engine_settings
from crossgate_engine import snapshot
from crossgate_engine.engine import Engine
from crossgate_engine.products import Product
from crossgate_engine.settings import Settings

from ..errors import ServerError

Rules = dict[str, Any]

# What gives stored prices, symbols and deadlines their meaning: each key, and what the engine makes of it.
_FIXED_TERMS: dict[str, Callable[[Product], object]] = {
    "tick": attrgetter("tick.size"),
    "venue": attrgetter("venue"),
    "hours": attrgetter("hours"),
    "pre_open_minutes": attrgetter("pre_open"),
    "settlement_window": attrgetter("settlement_window"),
    "last_trading_day": lambda product: product.last_trading and replace(product.last_trading, text=""),
    "strike_step": lambda product: str(product.strike_step),  # its decimals are in every option's symbol
    "spread_buys": attrgetter("spread_buys_front"),
}


def rules_of(config: Config) -> Rules:
    """The part of a configuration that decides what the engine does. It holds no secret."""
    whole = dict.fromkeys(("rules", "accounts", "venues", "products", "rulebooks"), True)
    return config.model_dump(mode="json", include={**whole, "market": {"hours"}, "server": {"history"}})


def settings_of(rules: Rules) -> Settings:
    return engine_settings(Config.model_validate(rules))


def under(rules: Rules, engine: Engine) -> Engine:
    """The same state, going on under other rules."""
    return snapshot.load(snapshot.dump(engine), settings_of(rules))


def check_change(before: Rules, after: Rules, engine: Engine, where: str) -> None:
    changes = [("market.hours", before["market"]["hours"], after["market"]["hours"])] if engine.state.days else []
    old_products, new_products = engine.state.settings.products, settings_of(after).products
    for root in engine.state.days:
        was, now = before["products"][root], after["products"].get(root)
        if now is None:
            changes.append((f"products.{root}", "configured", "left out"))
            continue
        keys = [key for key, read in _FIXED_TERMS.items() if read(old_products[root]) != read(new_products[root])]
        changes += [(f"products.{root}.{key}", was[key], now[key]) for key in keys]
        if was["tas_months"] and not now["tas_months"]:
            changes.append((f"products.{root}.tas_months", was["tas_months"], 0))
        zones = (rules["venues"][product["venue"]]["time_zone"] for rules, product in ((before, was), (after, now)))
        changes.append((f"venues.{was['venue']}.time_zone", *zones))  # type: ignore[arg-type]
    if changed := [f"{key} was {old} and is now {new}" for key, old, new in changes if old != new]:
        raise ServerError(
            f"{where} holds markets that depend on their configuration: {'; '.join(changed)}. "
            "Put that back, and reset the exchange before you change it; or use another directory."
        )
