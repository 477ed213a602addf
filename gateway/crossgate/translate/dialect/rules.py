"""A dialect's [[reports]]: the fields that its messages gain and lose.

Rules work on a message's values, which may hold more than is sent: under a negative tag, what the request or the
order said in that tag; and under the keys of `OWN`, our own values that a rule's text can name.
"""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from crossgate.config.dialects import ANY_MESSAGE, OWN_VALUES, REFERENCE, REPORT_KINDS, ReportRule
from crossgate.fix import msg_types
from crossgate.fix.dictionary.model import Layout, Values, tags_in
from crossgate.fix.formats import to_wire

OWN = {name: 10**9 + number for number, name in enumerate(OWN_VALUES)}  # above any tag
Template = list[str | int]  # text, and the keys of values


class Rule(NamedTuple):
    """A [[reports]] table, with its texts parsed."""

    on: frozenset[str]
    when: list[int]
    set: dict[int, Template]
    default: dict[int, Template]
    omit: list[int]

    def is_for(self, msg_type: str) -> bool:
        """Whether it applies to some message of that type."""
        return bool(self.on & {ANY_MESSAGE, msg_type, *(REPORT_KINDS if msg_type == msg_types.ExecutionReport else ())})

    @property
    def texts(self) -> dict[int, Template]:
        return self.default | self.set

    @property
    def reads(self) -> list[int]:
        return [*self.when, *(part for text in self.texts.values() for part in text if isinstance(part, int))]


def compiled(rule: ReportRule) -> Rule:
    texts = ({tag: _template(text) for tag, text in each.items()} for each in (rule.set, rule.default))
    return Rule(frozenset(rule.on or [msg_types.ExecutionReport]), rule.when, next(texts), next(texts), rule.omit)


def _template(text: str) -> Template:
    parts: Template = []
    end = 0
    for match in REFERENCE.finditer(text):
        name = match[1]
        parts += [to_wire(text[end : match.start()]), match[0][0] if name is None else OWN.get(name) or int(name)]
        end = match.end()
    return [part for part in (*parts, to_wire(text[end:])) if part != ""]


def constant_of(template: Template) -> str | None:
    """Its text, if it names no value."""
    return "".join(map(str, template)) if all(isinstance(part, str) for part in template) else None


def apply(rules: Sequence[Rule], kinds: Sequence[str], values: Values, layout: Layout) -> Values:
    """`kinds` are a message's type, and what kinds of report it is."""
    for rule in rules:
        if not rule.on.isdisjoint((ANY_MESSAGE, *kinds)) and all(_value(values, tag) for tag in rule.when):
            values = _applied(rule, values, layout, values, is_top=True)
    return values


def _applied(rule: Rule, level: Values, layout: Layout, known: Values, is_top: bool) -> Values:
    """One level of a message. A field of a group goes in each entry, and makes one if there is none."""
    result, texts = dict(level), rule.texts
    elsewhere = {tag for tag in (*texts, *rule.omit) if tag not in layout}
    groups = ((count, slot.group) for count, slot in layout.items() if slot.group) if elsewhere else ()
    touched = {count: tags for count, group in groups if (tags := elsewhere.intersection(tags_in(group)))}
    for tag, template in texts.items():
        is_here = (
            not layout[tag].group if tag in layout else is_top and not any(tag in each for each in touched.values())
        )
        if is_here and (tag in rule.set or _is_empty(level.get(tag))):
            parts = [part if isinstance(part, str) else _value(known, part) for part in template]
            if all(parts):  # a text that names a missing value sets nothing
                result[tag] = "".join(parts)
    for count, tags in touched.items():
        group, entries, mine = layout[count].group or {}, level.get(count), _narrowed(rule, tags)
        if not isinstance(entries, list):
            entries = [{}] if next(iter(group)) in texts else []
        made = [_applied(mine, each, group, ChainMap(_filled(each), dict(known)), False) for each in entries]
        if entries:
            result[count] = [each for each in made if not _is_empty(each.get(next(iter(group))))] or None
    for tag in rule.omit:
        if tag in result:
            result[-tag] = result.pop(tag)  # a later rule can still name it
    return result


def _narrowed(rule: Rule, tags: set[int]) -> Rule:
    texts = ({tag: text for tag, text in each.items() if tag in tags} for each in (rule.set, rule.default))
    return rule._replace(set=next(texts), default=next(texts), omit=[tag for tag in rule.omit if tag in tags])


def _filled(entry: Values) -> dict[int, Any]:
    return {tag: value for tag, value in entry.items() if not _is_empty(value)}


def _is_empty(value: object) -> bool:
    return value is None or value == ""


def _value(values: Mapping[int, Any], key: int) -> str:
    value = values.get(-key) if _is_empty(values.get(key)) else values[key]
    return "" if value is None else str(len(value) if isinstance(value, list) else value)
