"""FIX messages to the engine's commands, and its events to FIX messages. Not public API."""
