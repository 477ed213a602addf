"""An acceptor that does no work: it answers orders with canned reports, to show how fast the driver can go."""

import socket

from crossgate.fix.framing import encode

_HEADER = "49=CROSSGATE|56=LOAD|34=100000|52=20270104-15:00:00.000|"
_ORDER = "37=100000|11=00000000-100000|17=100000|55=SBH27|54=1|40=2|59=0|38=1|44=20.00|60=20270104-15:00:00.000|1=LOAD|"


def _frame(msg_type: str, body: str = "") -> bytes:
    return encode("FIX.4.4", f"35={msg_type}|{_HEADER}{body}".replace("|", "\x01"))


_ANSWERS = {
    b"\x0135=A\x01": _frame("A"),
    b"\x0135=D\x01": _frame("8", f"{_ORDER}150=0|39=0|151=1|14=0|6=0|")
    + _frame("8", f"{_ORDER}150=F|39=2|151=0|14=1|6=20.00|32=1|31=20.00|75=20270104|527=100000|"),
    b"\x0135=F\x01": _frame("8", f"{_ORDER}150=4|39=4|151=0|14=0|6=0|41=00000000-99999|"),
    b"\x0135=G\x01": _frame("8", f"{_ORDER}150=5|39=0|151=1|14=0|6=0|41=00000000-99999|"),
    b"\x0135=1\x01": _frame("0"),
    b"\x0135=5\x01": _frame("5"),
}


def main() -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    while True:
        with listener.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            data = b""
            while more := connection.recv(65536):
                data = data[-5:] + more  # a read can end inside a MsgType
                connection.sendall(b"".join([answer * data.count(sign) for sign, answer in _ANSWERS.items()]))


if __name__ == "__main__":
    main()
