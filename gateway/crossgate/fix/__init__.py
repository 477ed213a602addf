"""FIX with no sockets and no exchange: framing, dictionaries, parsing and the session layer. Not public API.

Text here is latin-1, so that one character is one byte and a client's bytes come back unchanged.
"""
