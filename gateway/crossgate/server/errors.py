"""Failures that are the user's to mend, and so get a sentence rather than a traceback."""


class ServerError(Exception):
    """The exchange cannot start, or cannot go on."""
