"""A command that runs beside an exchange, with the standard streams and the signals that it would have had alone."""

import asyncio
import contextlib
import os
import shutil
import signal
import subprocess
import sys

_EXIT_WAIT_S = 5


class Child:
    """Raises OSError if the command cannot start."""

    def __init__(self, words: list[str], variables: dict[str, str]) -> None:
        # At a terminal it has to stay in our group, to read the keys. Elsewhere it leads a group of its own,
        # so that a signal reaches what it starts too: a shell passes none on.
        self._leads = sys.platform != "win32" and not os.isatty(0)
        if sys.platform == "win32":
            words = [shutil.which(words[0]) or words[0], *words[1:]]  # npm is npm.cmd
        self._process = subprocess.Popen(
            words, env=os.environ | variables, close_fds=False, start_new_session=self._leads
        )
        self._interrupts = 0
        self.exited = asyncio.ensure_future(asyncio.to_thread(self._process.wait))
        self._pass_signals_on()

    def _pass_signals_on(self) -> None:
        loop = asyncio.get_running_loop()
        if sys.platform == "win32":
            signal.signal(signal.SIGINT, lambda *_: None)  # the console tells every process
            signal.signal(signal.SIGTERM, lambda *_: self.terminate())
            return
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                loop.add_signal_handler(number, self._pass_on, number)

    def _pass_on(self, number: int) -> None:
        """A terminal gives Ctrl-C to the command itself, and many take a second to mean that they must not tidy up."""
        self._interrupts += number == signal.SIGINT
        if self._leads or number != signal.SIGINT or self._interrupts > 1:
            self._signal(number)

    def _signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):  # it has gone
            if sys.platform != "win32" and self._leads:
                os.killpg(self._process.pid, number)
            else:
                self._process.send_signal(number)

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    async def end(self) -> None:
        """Ends the command if it is still running, and whatever it has left behind in its group."""
        self.terminate()
        await asyncio.wait([self.exited], timeout=_EXIT_WAIT_S)
        self._process.kill()
        await self.exited
