"""Certification dry runs. Case files, the driver protocol and the reports are public; these modules are not.

`library` finds the cases and `script` reads one. The `runner` gives each to the `player`, or to `exploration`, which
makes its steps up. A case is played in a `Scene`, one of `steps` at a time. A step watches the OMS through a `Link`,
and talks to whoever operates it through a `Dialogue`, whose other end is the `terminal`, a `driver` or the control
API. An answer is graded against the `truth`, and `causes` says from what the OMS was `told` why it is wrong.
"""
