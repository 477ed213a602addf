"""Failover on real sockets, and with QuickFIX's own."""

import asyncio
import json
import os
import socket
import ssl
import sys

import pytest
import trustme

from crossgate.testing import Client, Exchange, Refused
from tests import processes
from tests.docs import blocks
from tests.quickfix import QuickFix
from tests.socketless import BUY, shown
from tests.wire import CROSSGATE, TIMEOUT_S

BACKUP = "server.backup_fix_port = 0"


@pytest.fixture
def exchange():
    with Exchange(BACKUP) as made:
        made.timeout = TIMEOUT_S
        yield made


def is_refused(port):
    try:
        socket.create_connection(("127.0.0.1", port), TIMEOUT_S).close()
    except ConnectionRefusedError:
        return True
    return False


def test_a_client_fails_over_and_back_with_its_numbers(exchange):
    oms = exchange.client()
    oms.order("buy", "SBH27", 10, "20.00")
    for down, other, number in (
        ("primary", "backup", exchange.fix_port),
        ("backup", "primary", exchange.backup_fix_port),
    ):
        assert exchange.set_port(down, up=False).number == number
        assert is_refused(number) and exchange.get_session("OMS").port is None
        exchange.order("sell", "SBH27", 3, "20.00")
        oms.fail_over()
        assert oms.expect_fill(LastQty=3).PossDupFlag and oms.sync() == []
        assert exchange.get_session("OMS").port == other
        assert exchange.set_port(down, up=True).up
    assert [each.type for each in oms.received if each.type in "A5"] == ["A"] * 3


def test_the_async_client_starts_on_the_backup_and_fails_over(exchange):
    async def trade():
        async with exchange.async_client(port="backup") as oms:
            await oms.order("buy", "SBH27", 10, "20.00")
            with exchange.fault("port-down", "OMS"):
                assert is_refused(exchange.backup_fix_port)
                exchange.order("sell", "SBH27", 3, "20.00")
                await oms.fail_over()
            return await oms.expect_fill()

    assert asyncio.run(trade()).LastQty == 3
    assert exchange.client("SPARE", port="backup").connected


def test_a_port_can_go_down_and_up_many_times_in_one_turn(exchange):
    server, done = exchange._api._server, []

    async def flap():
        with server.gateway.turn():
            for _ in range(3):
                server.gateway.ports.take_down("primary")
                done.append(is_refused(exchange.fix_port))
                server.gateway.ports.bring_up("primary")

    asyncio.run_coroutine_threadsafe(flap(), exchange._api._loop).result(TIMEOUT_S)
    assert done == [True] * 3 and exchange.client().sync() == []


def test_a_port_whose_number_has_been_taken_stays_down_and_says_why(exchange):
    exchange.set_port("backup", up=False)
    with socket.create_server(("127.0.0.1", exchange.backup_fix_port)):
        why = f"Cannot listen for backup FIX on 127.0.0.1 port {exchange.backup_fix_port}: "
        with pytest.raises(Refused, match=f"CANNOT_LISTEN: {why}"):
            exchange.set_port("backup", up=True)
        exchange.reset()
        assert not exchange.ports()[1].up and exchange.ports()[1].problem.startswith(why)
    exchange.reset()
    assert exchange.ports()[1].problem is None and exchange.client(port="backup").connected


@pytest.mark.skipif(sys.platform != "linux" or not hasattr(os, "fork"), reason="not Linux, or acting as Windows")
def test_the_number_of_a_port_that_is_down_is_kept_until_the_exchange_stops(exchange):
    exchange.set_port("primary", up=False)
    with socket.socket() as other:
        with pytest.raises(OSError, match="in use"):
            other.bind(("127.0.0.1", exchange.fix_port))
        exchange.close()
        other.bind(("127.0.0.1", exchange.fix_port))


def test_the_backup_has_the_same_tls(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    authority.configure_trust(context)
    with Exchange(BACKUP, server={"tls_cert": tmp_path / "server.pem"}) as exchange:
        ports = {"port": exchange.fix_port, "backup_port": exchange.backup_fix_port}
        with Client(**ports, tls=context, timeout=TIMEOUT_S) as oms:
            exchange.set_port("primary", up=False)
            assert oms.fail_over().MsgSeqNum == 2


def test_a_test_gets_a_free_port_in_place_of_the_files(exchange):
    with Exchange(f"server.backup_fix_port = {exchange.backup_fix_port}") as second:
        assert second.backup_fix_port not in (None, exchange.backup_fix_port)


def test_with_no_backup_nothing_shows_one_and_asking_for_it_is_an_error(served):
    with Exchange.attach(f"http://127.0.0.1:{served.http_port}") as exchange:
        oms = exchange.client(timeout=TIMEOUT_S)
        assert "backup_fix_port" not in served.get("info") and "port" not in served.get("sessions/OMS")
        assert "Backup" not in served.log and exchange.backup_fix_port is None
        for ask in (
            lambda: exchange.set_port("backup", up=True),
            lambda: exchange.fault("port-down", "OMS", port="backup"),
        ):
            with pytest.raises(Refused, match="UNKNOWN_PORT: The exchange has no backup port"):
                ask()
        with pytest.raises(Refused, match="BAD_REQUEST: port: must be 'primary' or 'backup'"):
            exchange.set_port("third", up=False)
        with pytest.raises(ValueError, match="no backup port"):
            exchange.client(port="backup")
        with pytest.raises(RuntimeError, match="no port to fail over to"):
            oms.fail_over()
        exchange.set_port("primary", up=False)
        assert is_refused(served.fix_port)
        exchange.reset()
        assert exchange.client().connected


def test_a_restart_has_both_ports_up_and_the_same_numbers(serve, tmp_path):
    flags = ("--backup-fix-port", "0", "--data-dir", tmp_path / "data")
    served = serve("", *flags)
    assert f"Backup FIX    127.0.0.1:{served.get('info')['backup_fix_port']}\n" in served.log
    oms = served.client()
    oms.order("A", BUY, 10, "20.00")
    served.post("ports/primary", up=False)
    assert oms.read() is None
    served.post("orders", symbol="SBH27", side="sell", quantity=4, price="20.00")
    served.kill()

    served = serve("", *flags)
    assert [each["up"] for each in served.get("ports")["ports"]] == [True, True]
    oms = served.client(port=served.backup_fix_port, seq=oms.seq)
    assert shown([each for each in oms.ask("2", "7=3|16=0") if each[35] == "8"], 43, 150, 32) == ["43=Y 150=F 32=4"]


def test_a_command_under_run_is_told_the_backup_port_and_its_own_exchange_keeps_off_it(tmp_path):
    show = ["sh", "-c", 'echo "backup=$CROSSGATE_BACKUP_FIX_PORT"; "$@"', "sh"]
    inner = [*CROSSGATE, "run", "--report-dir", "inner", "--", *show]
    flags = ["--backup-fix-port", "0", "--ready-file", "ready.json"]
    done = processes.crossgate("run", *flags, "--", *show, *inner, cwd=tmp_path)
    port = json.loads((tmp_path / "ready.json").read_text())["backup_fix_port"]
    assert done.stdout.split() == [f"backup={port}", "backup="]


@pytest.mark.integration
def test_quickfix_fails_over_and_back_by_itself(exchange, tmp_path):
    (settings,) = blocks("docs/failover.md", "ini")
    settings = settings.replace("=9878\n", f"={exchange.fix_port}\n").replace(
        "=9879\n", f"={exchange.backup_fix_port}\n"
    )
    with QuickFix(tmp_path, exchange.fix_port, settings=settings) as oms:
        oms.ask("buy B1 10 SBH27 20.00", "buy B2 10 SBH27 19.99")
        for down, other, lots in (("primary", "backup", 3), ("backup", "primary", 4)):
            assert exchange.get_session("OMS").port == down
            exchange.set_port(down, up=False)
            exchange.order("sell", "SBH27", lots, "20.00")
            oms.until("logged-on")
            # Once it has acted on this, it has acted on all that came before.
            exchange.fault("send", "OMS", type="f", body=f"55=SBH27|58={other}")
            oms.until("in ", f"|58={other}|")
            assert exchange.get_session("OMS").port == other
            exchange.set_port(down, up=True)
        assert oms.ask("cancel C1 B2")[-1][150] == "4"
        state = oms.state()
        assert [lots for _, lots, _ in state.fills] == [3, 4] and state.positions == {"SBH27": 7}
        assert len([each for each in exchange.messages("8", direction="out") if each.value("PossDupFlag")]) == 2
        assert not oms.rejects and not exchange.messages("5")
    assert not any(each.value("ResetSeqNumFlag") for each in exchange.messages("A"))
