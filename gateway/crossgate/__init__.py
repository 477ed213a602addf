"""An ICE-style futures exchange, for testing order management systems over FIX."""

__version__ = "0.1.0"
