"""The engine's state and commands as they are kept in files."""
