"""When a FIX session is open: the `hours` and `days` of [[sessions]]."""

from typing import Annotated

from pydantic import StringConstraints

SessionHours = Annotated[str, StringConstraints(min_length=1)]
Days = list[str]
