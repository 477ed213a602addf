import gc
import weakref

from crossgate.server.tuning.without_gc import without_gc


class Circle:
    def __init__(self):
        self.itself = self


def test_collection_is_only_put_off():
    with without_gc():
        assert not gc.isenabled()
        garbage = weakref.ref(Circle())
    assert gc.isenabled() and garbage()
    gc.collect()
    assert garbage() is None
