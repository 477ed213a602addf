"""FIX logs that other programs wrote."""
