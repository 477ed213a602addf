"""What exists for speed alone. All but `without_gc` runs under `crossgate serve`, and never in a test's own process."""
