"""The dialects of one exchange."""

from functools import cache

from crossgate.config import Config, SessionConfig, engine_settings
from crossgate.config.dialects import DEFAULT_DIALECT, DialectConfig
from crossgate.config.reuse import reused
from crossgate.fix.dictionary.versions import (
    APPLICATION_VERSIONS,
    FIX44,
    FIXT11,
    VERSIONS,
    application_version,
    begin_string_of,
)
from crossgate_engine.reference.symbols import Products

from .dialect import Dialect
from .names import Names


@cache
def _plain() -> DialectConfig:
    return DialectConfig.model_construct()  # building its validator would slow every launch


@reused(id)
def _default_dialects(products: Products) -> dict[str, Dialect]:
    """By version. A dialect holds nothing of one exchange, and each test's would learn the same forms again."""
    return {}


class Dialects:
    """Chooses each session's dialect, and makes each once for each version."""

    def __init__(self, config: Config, products: Products) -> None:
        self.configs: dict[str, DialectConfig] = {DEFAULT_DIALECT: _plain()} | config.dialects
        self._config, self._products = config, products
        self._names: dict[str, Names] = {}
        self._made: dict[tuple[str, str], Dialect] = {}

    @classmethod
    def of(cls, config: Config) -> "Dialects":
        """For a command that has no exchange."""
        return cls(config, engine_settings(config).products)

    def name_for(self, options: SessionConfig | None, otherwise: str = "") -> str:
        """`otherwise` is for a session of which the configuration says nothing."""
        fix = self._config.fix
        if options and options.dialect:
            return options.dialect
        is_named = "dialect" in fix.model_fields_set or otherwise not in self.configs
        return fix.dialect if is_named else otherwise

    def spoken(self, options: SessionConfig | None, version: str, otherwise: str = "") -> Dialect:
        """A session's dialect on a version, or on the newest that it may have of FIXT.1.1's.

        A session that may have no such version gets the default dialect, in which it can be told so.
        """
        name = self.name_for(options, otherwise)
        allowed = {*versions_of(self.configs[name].version)} & {*versions_of(options.version if options else None)}
        wanted = [each for each in versions_of(version) if each in allowed]
        return self.get(name, wanted[-1]) if wanted else self.get(DEFAULT_DIALECT, version)

    def restored(self, options: SessionConfig, version: str, name: str) -> Dialect:
        """What a session last spoke, as far as the configuration still allows."""
        fits = not self.version_problem(options, version, name)
        return self.spoken(options, version if fits else begin_string_of(version), name)

    def version_problem(self, options: SessionConfig, version: str, otherwise: str = "") -> str:
        name = self.name_for(options, otherwise)
        if version not in versions_of(options.version):
            return f"This session is configured for {options.version}, not {version}."
        if version not in versions_of(own := self.configs[name].version):
            return f"This session's dialect, {name}, is for {own}, not {version}."
        return ""

    def get(self, name: str, version: str) -> Dialect:
        version = application_version(version)
        if (name, version) not in self._made:
            config = self.configs[name]
            names = self._names[name] = self._names.get(name) or Names(config, self._products)
            kept = _default_dialects(self._products) if config is _plain() else {}
            self._made[name, version] = kept.get(version) or kept.setdefault(
                version, Dialect(name, config, version, names)
            )
        return self._made[name, version]

    def others(self) -> list[Dialect]:
        """Those that differ from the exchange's own FIX, each on its own version or else on 4.4."""
        return [self.get(name, each.version or FIX44) for name, each in self.configs.items() if each.model_fields_set]

    @property
    def default(self) -> Dialect:
        """That of orders which came from no session."""
        return self.get(DEFAULT_DIALECT, VERSIONS[0])


def versions_of(named: str | None) -> tuple[str, ...]:
    """The versions that a `version` key allows."""
    return VERSIONS if named is None else tuple(APPLICATION_VERSIONS.values()) if named == FIXT11 else (named,)
