"""For work that makes many objects, nearly all of which last."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def without_gc() -> Iterator[None]:
    """The collector would go over the growing state again and again, and find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()  # with the next line, this moves it all to the oldest generation without a look
            gc.unfreeze()
        if was_enabled:
            gc.enable()
