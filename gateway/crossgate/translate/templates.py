"""Turns a message that the plain way has written, with marks in place of what can vary, into a function.

The function is one f-string, which is many times as fast. Only the expressions that this package marks become code.
All other text, a client's or a dialect's, is given to it as data.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from .dialect import Dialect

MARK = "\ud800"  # half of a character, so it is in no value
_EXPRESSIONS: list[str] = []


@cache
def mark(expression: str) -> str:
    _EXPRESSIONS.append(expression)
    return f"{MARK}{_EXPRESSIONS.index(expression)}{MARK}"  # another exchange's thread may have added one too


def mark_for(dialect: Dialect, tag: int, expression: str) -> str:
    """In the form that the dialect gives its ids, if the tag has one."""
    before, _, rest = dialect.id_forms.get(tag, "{id}").partition("{id")
    width, _, after = rest.partition("}")
    return before + mark(expression + width) + after


class Functions:
    """Makes those that have these parameters, and can call these `names`."""

    def __init__(self, parameters: str, **names: object) -> None:
        self._parameters, self._names = parameters, names
        self._compiled = lru_cache(1024)(self._compile)

    def of(self, text: str, **constants: object) -> Callable[..., str]:
        pieces = text.split(MARK)
        function: Callable[..., str] = self._compiled(tuple(pieces[1::2]), *constants)(*pieces[::2], **constants)
        return function

    def _compile(self, marks: tuple[str, ...], *constants: str) -> Any:
        texts = [f"text{index}" for index in range(len(marks) + 1)]
        parts = [f"{{{text}}}{{{_EXPRESSIONS[int(each)]}}}" for text, each in zip(texts, marks, strict=False)]
        source = (
            f'lambda {", ".join((*texts, *constants))}: lambda {self._parameters}: f"{"".join(parts)}{{{texts[-1]}}}"'
        )
        return eval(compile(source, "<template>", "eval"), dict(self._names))
