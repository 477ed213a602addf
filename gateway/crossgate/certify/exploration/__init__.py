"""Cases that nobody wrote.

A scenario is a list of draws from a seed. Each names one of the `moves`, which looks at the `situation` and writes a
few steps that are legal there, or none. So any part of the list is a legal scenario too, and the `explorer` shrinks a
failure just by leaving draws out.
"""

from .explorer import Explorer

__all__ = ["Explorer"]
