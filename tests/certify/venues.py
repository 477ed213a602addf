"""Two venues' dialects, and the reference OMS as it would be had it been written for each."""

from xml.etree import ElementTree

from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.export import quickfix_files
from examples.reference_oms.desk import Desk
from examples.reference_oms.session import Session

ICE = {"fix": {"dialect": "ice"}}
DESK = 142  # SenderLocationID, which the house venue has in every header


def house(**keys):
    return {"fix": {"dialect": "house"}, "dialects": {"house": keys}}


def dictionary_file(folder, version, messages=(), fields=(), values=()):
    """The exchange's own, less some messages, fields of an order, and (field, value) pairs. It requires DESK."""
    [text] = quickfix_files(dictionary(version)).values()
    root = ElementTree.fromstring(text)
    root.find("header/field[@name='SenderLocationID']").set("required", "Y")
    gone = [("messages", f"message[@msgtype='{each}']") for each in messages]
    gone += [("messages/message[@msgtype='D']", f"field[@name='{each}']") for each in fields]
    gone += [(f"fields/field[@name='{name}']", f"value[@enum='{value}']") for name, value in values]
    for parent, child in gone:
        root.find(parent).remove(root.find(f"{parent}/{child}"))
    ElementTree.ElementTree(root).write(path := folder / "venue.xml")
    return str(path)


def with_dictionary(folder, version, **lacking):
    rule = {"on": ["any"], "set": {str(DESK): "LDN"}}
    return {"dictionary": dictionary_file(folder, version, **lacking), "reports": [rule]}


def all_keys(folder):
    """The dialect that HouseSession speaks."""
    return house(
        **with_dictionary(folder, "FIX.4.2", messages=["9"]),
        symbols={"5012345": "SBH27", "5012346": "SBK27", "77001": "SBH27.TAS", "88001": "SBH27-SBK27"},
        price_scale={"SB": 100, "B": 4},
        tags={"account": 9207, "trader": 9139, "link_id": 7583},
        required={"D": [9139, 9207]},
        values={"54": {"B": "1", "S": "2"}, "59": {"D": "0", "G": "1", "I": "3", "K": "4"}},
        ids={"order": "O{id:08}", "execution": "E-{id}"},
        pending=["new", "cancel", "replace"],
        unsent=["new-before-full-fill"],
        refuse_by_j=["D", "s", "R"],
        trader_logon="required",
    )


def desk_of(session_class, desk=Desk):
    return type("Venues", (desk,), {"session_class": type("Session", (session_class, desk.session_class), {})})


class AtADesk(Session):
    """Its engine, like any that validates, will not have a message without the venue's header."""

    def write(self, msg_type, fields):
        super().write(msg_type, [(DESK, "NYC"), *fields])

    def receive(self, message):
        if DESK not in message:
            self.send("3", [(45, message[34]), (371, DESK), (58, "Required tag missing")])
        super().receive(message)


class Translating(Session):
    tags, codes = {}, {}  # the venue's, by the standard's

    def send(self, msg_type, body):
        body = [(self.tags.get(tag, tag), self.codes.get(tag, {}).get(value, value)) for tag, value in body]
        super().send(msg_type, self.finished(msg_type, body))

    def finished(self, msg_type, body):
        return [*body, (9139, "ANN")] if msg_type in ("D", "G", "F", "s") else body

    def receive(self, message):
        super().receive(message)
        if message[35] == "A":
            self.send("CG", [(553, "ANN")])

    def act(self, message):
        meant = {tag: code for tag, codes in self.codes.items() for code in codes if codes[code] == message.get(tag)}
        super().act(message | meant)


class IceSession(Translating):
    tags, codes = {1: 440, 111: 210, 528: 9208}, {528: {"A": "4", "P": "2"}}

    def finished(self, msg_type, body):
        unsaid = {"F": (38, 60), "s": (550,)}.get(msg_type, ())
        return super().finished(msg_type, [(tag, value) for tag, value in body if tag not in unsaid])


class HouseSession(AtADesk, Translating):
    """It names an option by its future and the standard's other fields."""

    tags, codes = {1: 9207, 583: 7583}, {54: {"1": "B", "2": "S"}, 59: {"0": "D", "1": "G", "3": "I", "4": "K"}}

    def finished(self, msg_type, body):
        name, *qualifiers = dict(body).get(55, "").split(" ")
        body = [(tag, name if tag == 55 else value) for tag, value in body]
        return super().finished(msg_type, body + [tuple(each.split("=")) for each in qualifiers])
