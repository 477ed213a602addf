"""What the engine remembers. Nothing outside the engine imports this; it asks `queries`."""
