"""Real sockets: TLS, limits, and clients that behave badly."""

import asyncio
import contextlib
import os
import resource
import signal
import socket
import ssl
import struct
import time
from unittest.mock import Mock

import pytest
import trustme

from crossgate.server.message_log import file_name
from crossgate.server.network import FixProtocol
from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.wire import TIMEOUT_S, Wire, frame


def order(client_id, side=BUY, lots=1, extra=""):
    return f"11={client_id}|21=1|55=SBH27|54={side}|60={NOW}|38={lots}|40=2|44=20|{extra}"


def logged(served, text):
    """Waits for a line that no client is told of."""
    deadline = time.monotonic() + TIMEOUT_S
    while text not in served.log and time.monotonic() < deadline:
        served.get("health")
    return text in served.log


@pytest.fixture
def authority():
    return trustme.CA()


@pytest.fixture
def serve_tls(serve, authority, tmp_path):
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return lambda *flags: serve("", "--tls-cert", tmp_path / "server.pem", *flags)


@contextlib.contextmanager
def secure(served, authority, certificate=None, name="OMS"):
    context = ssl.create_default_context()
    authority.configure_trust(context)
    if certificate:
        certificate.configure_cert(context)
    plain = socket.create_connection(("127.0.0.1", served.fix_port), TIMEOUT_S)
    with context.wrap_socket(plain, server_hostname="127.0.0.1") as sock:
        yield Wire(served.fix_port, name, sock=sock)


def test_tls_carries_a_session_and_explains_a_plain_client(serve_tls, authority):
    served = serve_tls()
    assert served.connect("PLAIN").logon() is None
    assert logged(served, "This port takes only TLS")
    served.connect("SILENT").close()
    with secure(served, authority) as oms:
        assert oms.logon()[35] == "A"
        oms.socket.sendall(b"".join(oms.encode("D", order(number)) for number in range(500)))
        assert len(oms.sync()) == 500
        assert oms.ask("2", "7=2|16=0")[499][11] == "499"
        served.connect("WAITING")
        served.process.terminate()
        assert oms.read()[58] == "The exchange is shutting down."
        oms.send("5")
        assert oms.read() is None
    assert served.process.wait(TIMEOUT_S) == 0
    assert "Traceback" not in served.log


def test_tls_can_demand_a_client_certificate(serve_tls, authority, tmp_path):
    served = serve_tls("--tls-client-ca", tmp_path / "ca.pem")
    for certificate in (None, trustme.CA().issue_cert("oms.test")):
        with contextlib.suppress(OSError), secure(served, authority, certificate) as oms:
            assert oms.logon() is None
    assert logged(served, "peer did not return a certificate") and logged(served, "certificate verify failed")
    with secure(served, authority, authority.issue_cert("oms.test")) as oms:
        assert oms.logon()[35] == "A"


def test_the_throttle_refuses_in_kind_and_lifts_after_a_second():
    venue = Venue(
        '[fix]\nmax_messages_per_second = 2\n[[sessions]]\nclient = "OMS"\n'
        '[[sessions]]\nclient = "FREE"\nmax_messages_per_second = 0'
    )
    oms, free = venue.client("OMS"), venue.client("FREE")
    assert [free.ask("D", order(number))[0][150] for number in range(3)] == ["0"] * 3
    assert [oms.ask("D", order(number))[0][150] for number in range(2)] == ["0"] * 2
    venue.wait(0.999)
    refusals = oms.ask("D", order("late")) + oms.ask("F", f"11=c|41=0|55=SBH27|54=1|60={NOW}")
    refusals += oms.ask("R", "131=q|146=1|55=SBH27") + oms.ask("H", "11=0|55=SBH27|54=1") + oms.cross("X", 1, "20")
    assert [refusal[35] for refusal in refusals] == ["8", "9", "AG", "j", "8", "8"]
    assert all(refusal[58].startswith("THROTTLED: ") for refusal in refusals)
    assert shown(oms.ask("1", "112=x"), 35) == ["35=0"]
    venue.wait(0.001)
    assert oms.ask("D", order("late"))[0][150] == "0"


def test_a_client_that_stops_reading_is_cut_off_and_recovers_every_report(served):
    """Long echoed fields make each fill 6 KB, so the real limit is soon reached."""
    slow, other, fills = served.client("SLOW", version="FIX.4.2"), served.client("OTHER"), 0
    header, body = ("|".join(f"{tag}={'x' * 512}" for tag in tags) for tags in ((50, 57, 115, 116, 142, 143), (1, 109)))
    slow.ask("D", order("big", BUY, 10**6, body + "".join(f"|{tag}={'x' * 512}" for tag in (439, 440, 9121))), header)
    while "bytes unread" not in served.log.rpartition("reset")[2]:
        other.socket.sendall(b"".join(other.encode("D", order(fills + number, SELL)) for number in range(500)))
        fills += 500
        other.send("1", "112=END")
        assert _read_through(other.socket, b"\x01112=END\x01").count(b"\x01150=F\x01") == 500
        assert fills < 20_000
    back = served.connect("SLOW", version="FIX.4.2", seq=slow.seq)
    back.send("A", "98=0|108=30|789=3")
    back.send("1", "112=END")
    resent = _read_through(back.socket, b"\x01112=END\x01")
    assert [int(part[: part.index(1)]) for part in resent.split(b"\x0114=")[1:]] == list(range(1, fills + 1))


def _read_through(sock, marker):
    data = bytearray()
    while marker not in data[-100:]:
        chunk = sock.recv(1 << 20)
        assert chunk, "the exchange closed the connection"
        data += chunk
    return data


@pytest.mark.parametrize(
    "data", [b"GET / HTTP/1.1\r\n\r\n", bytes(range(256)) * 400, b"8=FIX.4.4\x019=" + b"1" * 6000], ids=len
)
def test_garbage_ends_a_new_connection_and_is_passed_over_by_a_session(served, data):
    stranger, oms = served.connect("STRANGER"), served.client()
    stranger.socket.sendall(data)
    assert stranger.read() is None
    oms.socket.sendall(data)
    assert shown(oms.ask("D", order("a")), 150) == ["150=0"]


@pytest.mark.parametrize("start", [b"8=FIX.4.4\x019=999999999\x01", b"8=FIX.4.4\x019=5\x01"], ids=len)
def test_an_endless_frame_ends_only_its_own_session(served, start):
    oms, other = served.client(), served.client("OTHER")
    oms.socket.sendall(start + b"x" * 200_000)
    assert "65536 bytes long at most" in oms.read()[58]
    assert oms.read() is None
    assert shown(other.ask("D", order("a")), 150) == ["150=0"]


def test_a_number_of_6000_digits_is_refused_wherever_it_stands(served):
    oms, huge = served.client(), "9" * 6000
    answers = oms.ask("D", order("a", lots=huge)) + oms.ask("2", f"7=1|16={huge}")
    answers += oms.ask("D", order("a", extra=f"354={huge}|355=x"))
    assert shown(answers, 35, 371, 373) == [f"35=3 371={tag} 373=6" for tag in (38, 16, 354)]
    oms.socket.sendall(frame("FIX.4.4", f"35=0|49=OMS|56=CROSSGATE|34={huge}|52={NOW}"))
    assert "MsgSeqNum(34)" in oms.read()[58]


def test_a_client_that_vanishes_in_a_match_leaves_it_whole(served):
    maker, ghost = served.client("MAKER"), served.client("GHOST")
    maker.socket.sendall(b"".join(maker.encode("D", order(number, SELL)) for number in range(200)))
    maker.sync()
    ghost.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # a reset, not a goodbye
    ghost.send("D", order("sweep", BUY, 200))
    assert maker.read()[150] == "F"
    ghost.close()
    assert len(maker.sync()) == 199
    while (back := served.connect("GHOST", seq=ghost.seq)).logon("789=2")[35] != "A":
        pass  # until the exchange has seen the reset
    assert [report[14] for report in back.sync() if report[35] == "8"] == [str(lots) for lots in range(201)]


def test_what_came_before_a_hang_up_still_counts(served):
    maker, hasty = served.client("MAKER"), served.client("HASTY")
    hasty.socket.sendall(b"".join(hasty.encode("D", order(number)) for number in range(400)))
    hasty.socket.shutdown(socket.SHUT_WR)
    assert len(list(iter(hasty.read, None))) == 400
    assert maker.ask("D", order("all", SELL, 500))[-1][14] == "400"


def test_on_the_real_clock_a_cross_is_never_early(serve):
    oms = serve(
        "[products.SB]\ncrossing_window_seconds = 0.05", "--clock", "real", "--start", "2027-01-04T15:00Z"
    ).client()
    for number in range(10):
        sent = time.monotonic()
        answers = oms.cross(f"X{number}", 1, "20")
        while len(answers) < 5:
            answers.append(oms.read())
        assert time.monotonic() - sent >= 0.05
        assert shown(answers, 150) == ["150=0", "150=0", "", "150=F", "150=F"]


def test_no_password_is_kept_and_no_comp_id_becomes_a_path(serve, tmp_path):
    config = '[[sessions]]\nclient = "../OMS"\npassword = "hunter2"'
    served = serve(config, "--log-level", "debug", "--message-log-dir", "messages", "--data-dir", "data")
    for secret in ("554=hunter2x", "554=hunter2|7777=x", "554=hunter2|554=hunter2", "554=hunter2|x"):
        served.connect("../OMS").logon(secret)
    garbled = served.connect("../OMS")
    garbled.socket.sendall(garbled.encode("A", "554=hunter2").replace(b"\x01", b"|"))
    assert garbled.read() is None
    oms = served.connect("../OMS", version="FIX.4.2")
    assert oms.logon("141=Y|95=7|96=hunter2")[35] == "A"
    answers = oms.ask("CG", "553=ann|554=hunter2") + oms.ask("D", order("a", extra="554=hunter2"))
    assert shown(answers, 35) == ["35=CG", "35=3"]
    oms.socket.sendall(oms.encode("CG", "553=ann|554=hunter2")[:-4] + b"xxx\x01")
    assert logged(served, "CheckSum(10) should be")
    told = [answers, served.get("sessions"), served.get("messages"), served.get("events")]
    served.stop()
    folder = served.log_path.parent
    kept = [path for path in folder.rglob("*") if path.is_file() and path.name != "exchange.toml"]
    assert [path for path in kept if b"hunter2" in path.read_bytes()] == [] and "hunter2" not in str(told)
    logs = sorted((folder / "messages").iterdir())
    assert [path.name for path in logs] == ["%2E%2E%2FOMS%3ACROSSGATE%3AFIX%2E4%2E2.log", "%2E%2E%2FOMS.log"]
    assert b"\x0196=***\x01" in logs[0].read_bytes()


def test_long_comp_ids_get_short_distinct_file_names():
    one, other = (file_name("\xe9" * 500 + last) for last in "ab")
    assert one != other and len(one) < 255 and one.isascii()


def test_a_low_limit_on_open_files_is_raised(serve):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    served = serve(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard)))
    clients = [served.client(f"OMS{number}") for number in range(100)]
    served.post("rfqs", symbol="SBH27")
    assert all([message[35] for message in client.sync()] == ["R"] for client in clients)


@pytest.mark.parametrize("last_words", [False, True])
@pytest.mark.parametrize("by_reset", [False, True])
def test_a_client_that_hangs_up_can_log_on_at_once_however_busy_the_exchange(serve, last_words, by_reset):
    served = serve(fresh=True)  # for waitpid
    old = served.client()
    old.sync()
    served.process.send_signal(signal.SIGSTOP)
    try:
        os.waitpid(served.process.pid, os.WUNTRACED)
        if last_words:
            old.send("0")
        old.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", by_reset, 0))
        old.close()
        new = served.connect(seq=old.seq)
        new.send("A", "98=0|108=30")
    finally:
        served.process.send_signal(signal.SIGCONT)
    assert new.read()[35] == "A"
    assert "internal error" not in served.log


@pytest.mark.parametrize(("waiting", "kilobytes"), [("nobody", 64), ("another client", 16), ("a timer", 16)])
async def test_a_flood_gets_long_turns_only_while_nobody_waits(monkeypatch, waiting, kilobytes):
    venue, everyone, sizes = Venue(), set(), []
    monkeypatch.setattr("crossgate.server.network.time", Mock(monotonic_ns=lambda: 10**12))
    monkeypatch.setattr(FixProtocol, "_feed", lambda _, data: sizes.append(len(data)))
    flood, other = (FixProtocol(venue.gateway, "primary", None, everyone) for _ in range(2))
    for each in (flood, other):
        each.connection_made(Mock(get_extra_info=lambda _: None, is_closing=lambda: False))
        each._connection.phase = "active"
    monkeypatch.setattr(type(venue.gateway), "next_turn_ns", 10**12 + (10**6 if waiting == "a timer" else 10**9))
    if waiting == "another client":
        other.data_received(b"8")
    flood.data_received(b"8" * 100_000)
    while flood._unread:
        await asyncio.sleep(0)
    assert max(sizes) == kilobytes * 1024
