"""A dictionary as the XML that QuickFIX and its ports read.

Components are written out in place, because an extension can add to a group inside one. Of the standard's
message types, those that the exchange neither reads nor sends are left out; of a venue's, none.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ..formats import from_wire
from .model import Dictionary, Field, Layout
from .versions import SESSION_TYPES, application_version


def quickfix_files(dictionary: Dictionary) -> dict[str, str]:
    """The XML by file name: one file, or for FIXT.1.1 the transport's and then the application's."""
    versions = dict.fromkeys((dictionary.begin_string, application_version(dictionary.version)))
    return {file_name(version): _Writer(dictionary).document(version) for version in versions}


def file_name(version: str) -> str:
    """QuickFIX's own, as in FIX50SP2.xml."""
    return f"{version.replace('.', '')}.xml"


class _Writer:
    """Writes one XML document, which defines the fields that its messages use."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._used: dict[int, Field] = {}
        self._names: set[str] = set()

    def document(self, version: str) -> str:
        number, _, service_pack = version.partition("SP")
        kind, major, minor = number.split(".")
        dictionary, has_session_layer = self._dictionary, major != "5"
        root = Element("fix", type=kind, major=major, minor=minor, servicepack=service_pack or "0")
        self._add_layout(SubElement(root, "header"), dictionary.header if has_session_layer else {})
        wanted = (t for t in dictionary.message_names if (has_session_layer if t in SESSION_TYPES else kind == "FIX"))
        self._add_messages(SubElement(root, "messages"), wanted)
        self._add_layout(SubElement(root, "trailer"), dictionary.trailer if has_session_layer else {})
        SubElement(root, "components")
        if dictionary.is_venues and kind == "FIX":
            for tag in dictionary.tags:
                self._use(tag)
        self._add_fields(SubElement(root, "fields"))
        ElementTree.indent(root, " ")
        text = ElementTree.tostring(root, "unicode") + "\n"
        return text.encode("ascii", "xmlcharrefreplace").decode()  # so that it can be saved in any encoding

    def _add_messages(self, parent: Element, msg_types: Iterable[str]) -> None:
        for msg_type in msg_types:
            if (layout := self._dictionary.layout(msg_type) or {}) or self._dictionary.is_venues:
                name = self._dictionary.message_names[msg_type]
                category = "admin" if msg_type in SESSION_TYPES else "app"
                message = SubElement(parent, "message", name=name, msgtype=msg_type, msgcat=category)
                self._add_layout(message, layout)

    def _add_layout(self, parent: Element, layout: Layout) -> None:
        for tag, slot in layout.items():
            kind, required = "group" if slot.group else "field", "Y" if slot.required else "N"
            self._add_layout(SubElement(parent, kind, name=self._use(tag).name, required=required), slot.group or {})

    def _use(self, tag: int) -> Field:
        if tag not in self._used:
            field = self._dictionary.field(tag) or Field(tag, f"Tag{tag}", "string", {})
            while field.name in self._names:  # QuickFIX finds a field by its name
                field = replace(field, name=f"{field.name}_{tag}")
            self._used[tag] = field
            self._names.add(field.name)
        return self._used[tag]

    def _add_fields(self, parent: Element) -> None:
        for tag, field in sorted(self._used.items()):
            element = SubElement(parent, "field", number=str(tag), name=field.name, type=field.type.upper())
            if field.allows_others:
                element.set("allowOtherValues", "true")
            for value, label in field.labels.items():
                SubElement(element, "value", enum=from_wire(value), description=_constant(label))


def _constant(label: str) -> str:
    """Code generators make a constant of each description."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", label).upper()
