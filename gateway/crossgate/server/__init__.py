"""The one place that owns sockets, clocks, the journal and the engine. Not public API."""
