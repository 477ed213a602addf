"""`make bench`. A section is a module whose `measure(scale)` yields rows; docs/performance.md has the method."""
