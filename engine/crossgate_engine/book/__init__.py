"""How orders trade with each other."""
