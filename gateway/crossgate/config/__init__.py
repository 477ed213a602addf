"""Configuration: the TOML file's schema, and the engine's settings made from it. Not public API."""

from .files import ConfigError
from .loading import load, parse
from .schema import Config, SessionConfig
from .settings import engine_settings

__all__ = ["Config", "ConfigError", "SessionConfig", "engine_settings", "load", "parse"]
