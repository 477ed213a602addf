"""Messages that came ahead of their turn, held until the gap before them closes."""

from .message import Message

MOST_HELD_BYTES = 8 * 1024 * 1024


class Gap:
    """What a connection holds, and has asked for, while messages are missing."""

    def __init__(self) -> None:
        # By sequence number, each with whether it has been acted on and has only its number left to count.
        self.held: dict[int, tuple[Message, bool]] = {}
        self.held_bytes = 0
        self.asked_from = self.asked_through = self.asked_ns = 0  # the ResendRequest in flight

    def hold(self, number: int, message: Message, acted_on: bool) -> None:
        if number not in self.held:
            self.held[number] = message, acted_on
            self.held_bytes += len(message.frame)

    def take(self, number: int) -> tuple[Message, bool]:
        message, acted_on = self.held.pop(number)
        self.held_bytes -= len(message.frame)
        return message, acted_on

    def take_before(self, number: int) -> list[Message]:
        """What a SequenceReset has passed over, and has not been acted on."""
        passed = [self.take(held) for held in sorted(self.held) if held < number]
        return [message for message, acted_on in passed if not acted_on]
