"""The exchange: commands in, events out. It does no I/O and reads no clock. Not public API."""
