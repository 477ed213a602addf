"""The trading day: its schedule, settlement, Trade at Settlement, and the operator's work."""
