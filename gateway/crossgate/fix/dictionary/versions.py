"""The names of the FIX versions that are served."""

from .. import msg_types

FIX42, FIX43, FIX44 = "FIX.4.2", "FIX.4.3", "FIX.4.4"
FIX50, FIX50SP1, FIX50SP2 = "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2"
FIXT11 = "FIXT.1.1"  # the session layer of the three above; where a version is wanted, it stands for the last
APPLICATION_VERSIONS = {"7": FIX50, "8": FIX50SP1, "9": FIX50SP2}  # by ApplVerID(1128)
APPLICATION_IDS = {version: value for value, version in APPLICATION_VERSIONS.items()}
VERSIONS = (FIX42, FIX43, FIX44, FIX50, FIX50SP1, FIX50SP2)
VERSION_NAMES = (*VERSIONS, FIXT11)  # what a user may give as a version
BEGIN_STRINGS = (FIX42, FIX43, FIX44, FIXT11)
SESSION_TYPES = frozenset(
    (
        *(msg_types.Heartbeat, msg_types.TestRequest, msg_types.ResendRequest, msg_types.Reject),
        *(msg_types.SequenceReset, msg_types.Logout, msg_types.Logon),
    )
)


def application_version(version: str) -> str:
    return FIX50SP2 if version == FIXT11 else version


def begin_string_of(version: str) -> str:
    return FIXT11 if version in APPLICATION_VERSIONS.values() else version
