"""A small order management system that passes crossgate's certification, and its driver. It needs only simplefix."""
