"""When a quiet connection needs a Heartbeat, a TestRequest or ending."""

from typing import Literal

_TEST_AFTER, _GIVE_UP_AFTER = 12, 24  # tenths of HeartBtInt, leaving time for transmission


class Liveness:
    """A connection's heartbeat timers."""

    def __init__(self, interval_s: int, now_ns: int) -> None:
        self.interval_s = interval_s  # 0 means no timers
        self.heard_ns = self.spoke_ns = now_ns
        self._tested_ns = -1

    def next(self) -> tuple[int, Literal["heartbeat", "test", "give-up"]] | None:
        tenth_ns = self.interval_s * 100_000_000
        if not tenth_ns:
            return None
        if self._tested_ns > self.heard_ns:
            # The client gets its full time to answer, even if the TestRequest itself was late.
            return self._tested_ns + (_GIVE_UP_AFTER - _TEST_AFTER) * tenth_ns, "give-up"
        heartbeat_ns, test_ns = self.spoke_ns + 10 * tenth_ns, self.heard_ns + _TEST_AFTER * tenth_ns
        return (heartbeat_ns, "heartbeat") if heartbeat_ns < test_ns else (test_ns, "test")

    def tested(self, now_ns: int) -> None:
        self._tested_ns = now_ns
