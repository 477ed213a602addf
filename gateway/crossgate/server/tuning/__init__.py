"""What exists for speed alone. It runs under `crossgate serve`, and never in a test's own process."""
