"""Runs the tests where a user's installation differs from the pinned one."""
