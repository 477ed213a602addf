"""A dictionary as the XML that QuickFIX and its ports read.

Components are written out in place, because an extension can add to a group inside one. Message types
that the exchange neither reads nor sends are left out.
"""

import re
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from .dictionary import FIX42, FIX44, FIXT11, SESSION_TYPES, Dictionary, Field, Layout

# QuickFIX's name for each file, and its root element's type, major, minor and service pack.
_FILES = {
    FIX42: {"FIX42.xml": ("FIX", "4", "2", "0")},
    FIX44: {"FIX44.xml": ("FIX", "4", "4", "0")},
    FIXT11: {"FIXT11.xml": ("FIXT", "1", "1", "0"), "FIX50SP2.xml": ("FIX", "5", "0", "2")},
}


def quickfix_files(dictionary: Dictionary) -> dict[str, str]:
    """The XML by file name: one file, or for FIXT.1.1 the transport's and the application's."""
    return {name: _Writer(dictionary).document(*version) for name, version in _FILES[dictionary.begin_string].items()}


class _Writer:
    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._used: dict[int, Field] = {}

    def document(self, kind: str, major: str, minor: str, service_pack: str) -> str:
        dictionary, has_session_layer = self._dictionary, major != "5"
        root = Element("fix", type=kind, major=major, minor=minor, servicepack=service_pack)
        self._add_layout(SubElement(root, "header"), dictionary.header if has_session_layer else {})
        wanted = (t for t in dictionary.message_names if (has_session_layer if t in SESSION_TYPES else kind == "FIX"))
        self._add_messages(SubElement(root, "messages"), wanted)
        self._add_layout(SubElement(root, "trailer"), dictionary.trailer if has_session_layer else {})
        SubElement(root, "components")
        self._add_fields(SubElement(root, "fields"))
        ElementTree.indent(root, " ")
        return ElementTree.tostring(root, "unicode") + "\n"

    def _add_messages(self, parent: Element, msg_types: Iterable[str]) -> None:
        for msg_type in msg_types:
            if layout := self._dictionary.layout(msg_type):
                name, category = self._dictionary.message_names[msg_type], "admin" * (msg_type in SESSION_TYPES)
                message = SubElement(parent, "message", name=name, msgtype=msg_type, msgcat=category or "app")
                self._add_layout(message, layout)

    def _add_layout(self, parent: Element, layout: Layout) -> None:
        for tag, slot in layout.items():
            field = self._dictionary.field(tag)
            assert field is not None
            self._used[tag] = field
            kind, required = "group" if slot.group else "field", "Y" if slot.required else "N"
            self._add_layout(SubElement(parent, kind, name=field.name, required=required), slot.group or {})

    def _add_fields(self, parent: Element) -> None:
        for tag, field in sorted(self._used.items()):
            element = SubElement(parent, "field", number=str(tag), name=field.name, type=field.type.upper())
            for value, label in field.labels.items():
                SubElement(element, "value", enum=value, description=_constant(label))


def _constant(label: str) -> str:
    """Code generators make a constant of each description."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", label).upper()
