"""Cases that nobody wrote.

A scenario is a list of draws from a seed. Each names one of the `moves`, which looks at the `situation` and writes a
few steps that are legal there, or none. So any part of the list is a legal scenario too, and `shrinking` a failure is
mostly leaving draws out. `trimming` does the rest, a step at a time.
"""

from .explorer import Explorer

__all__ = ["Explorer"]
