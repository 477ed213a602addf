"""A socketless exchange in a dialect, and venues' dictionaries made from the standard's."""

from xml.etree import ElementTree

from crossgate.config.dialect_files import own_dictionary
from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from tests.socketless import NOW, Venue

HOUSE = '[fix]\ndialect = "house"\n[dialects.house]\n'
RULE = "\n[[dialects.house.reports]]\n"
COPIED = """
[[sessions]]
client = "OMS"
firm = "F"
dialect = "house"
[[sessions]]
client = "COPY"
firm = "F"
role = "drop-copy"
dialect = "house"
[[sessions]]
client = "PLAIN"
firm = "F"
role = "drop-copy"
[[sessions]]
client = "MAKER"
[dialects.house]
"""


def client(venue, name="OMS", version="FIX.4.4", logon="", header=""):
    """All that it is sent is checked against its dialect's dictionary: the venue's own, if there is one."""
    made = venue.connect(name, version)
    made.send("A", "98=0|108=30|" + "1137=9|" * (version == "FIXT.1.1" and "1137" not in logon) + logon, header)
    dialect = venue.gateway.sessions.by_name[name].dialect
    made.known = own_dictionary(dialect.config) or (made.known if dialect.is_plain else dialect.dictionary)
    made.answer = made.read()
    assert made.answer[35] == "A", made.answer
    return made


def speak(keys, version="FIX.4.4"):
    venue = Venue(HOUSE + keys)
    return venue, client(venue, version=version)


def replace(oms, client_id, original, terms="55=SBH27|54=1|38=4|40=2|44=20.00"):
    return oms.ask("G", f"11={client_id}|41={original}|21=1|60={NOW}|{terms}")


def cancel(oms, client_id, original, terms="55=SBH27|54=1"):
    return oms.ask("F", f"11={client_id}|41={original}|60={NOW}|{terms}")


def dictionary_key(folder, version="FIX.4.4", add=None, drop=None, without=(), values=None, names=None):
    """`add` and `drop` are tags by message type or "header"; an added tag is required if it is negative."""
    root = ElementTree.fromstring(list(quickfix_files(stock_dictionary(version)).values())[-1])
    fields = {int(field.get("number")): field for field in root.find("fields")}
    places = {each.get("msgtype"): each for each in root.find("messages")} | {"header": root.find("header")}
    for kind, tags in (add or {}).items():
        for tag in tags:
            if abs(tag) not in fields:
                name = (names or {}).get(abs(tag), f"Private{abs(tag)}")
                attributes = {"number": str(abs(tag)), "name": name, "type": "STRING"}
                fields[abs(tag)] = ElementTree.SubElement(root.find("fields"), "field", attributes)
            ElementTree.SubElement(places[kind], "field", name=fields[abs(tag)].get("name"), required="NY"[tag < 0])
    for kind, tags in (drop or {}).items():
        for tag in tags:
            places[kind].remove(places[kind].find(f"*[@name='{fields[tag].get('name')}']"))
    for kind in without:
        root.find("messages").remove(places[kind])
    for tag, allowed in (values or {}).items():
        fields[tag][:] = [ElementTree.Element("value", enum=each, description=f"V{each}") for each in allowed]
    (path := folder / "venue.xml").write_bytes(ElementTree.tostring(root))
    return f"dictionary = '{path}'\n"
