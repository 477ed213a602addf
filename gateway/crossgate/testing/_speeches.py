"""Which FIX each session of an exchange speaks, as its control API says."""

from collections.abc import Iterator, Mapping

from crossgate.fix.dictionary.versions import FIX44, FIXT11, begin_string_of

from ._api import Api, segment
from ._speech import Speech, standard
from .records import Session


class Speeches:
    """Finds a session's Speech, and fetches each dialect once."""

    def __init__(self, api: Api, usual: str, dialects: Mapping[str, str | None]) -> None:
        """The last two are /v1/info's `dialect` and `dialects`. With no dialects, nothing more is asked."""
        self._api, self._usual, self._versions = api, usual, dialects
        self._made: dict[tuple[str, str], Speech] = {}

    def get(self, dialect: str, version: str | None) -> Speech:
        if dialect not in self._versions:
            return standard(version or FIX44)
        own = self._versions[dialect]
        if version is None or (version == FIXT11 and own and begin_string_of(own) == FIXT11):
            version = own or FIX44
        if (dialect, version) not in self._made:
            from ._dialect import DialectSpeech

            keys = self._api.call("GET", f"dialects/{segment(dialect)}")["keys"]
            self._made[dialect, version] = DialectSpeech(dialect, keys, version)
        return self._made[dialect, version]

    def of_client(self, client: str, exchange: str, version: str | None) -> Speech:
        for each in self._sessions() if self._versions else ():
            is_on_it = version is None or each.version in (None, begin_string_of(version))
            if (each.client, each.exchange) == (client, exchange) and is_on_it:
                is_open = version in (None, FIXT11) and each.dialect in self._versions
                return self.get(each.dialect, (each.application_version if is_open else None) or version)
        return self.get(self._usual, version)

    def of_session(self, name: str) -> Speech:
        found = next((each for each in self._sessions() if each.name == name), None)
        return (
            self.get(found.dialect, found.application_version or found.version)
            if found
            else self.get(self._usual, None)
        )

    def likely(self, session: str | None) -> Iterator[Speech]:
        """Those that a message of a session, or of any, may be in."""
        if session and self._versions:
            yield self.of_session(session)
        else:
            yield from (self.get(name, None) for name in dict.fromkeys((self._usual, *self._versions)))

    def _sessions(self) -> list[Session]:
        return self._api.every(Session, "sessions")
