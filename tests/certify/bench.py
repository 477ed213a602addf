"""Runs cases in this process, against the reference OMS or a variant of it, over a real socket."""

import asyncio
import io
import json

from crossgate.certify import library
from crossgate.certify.options import Options
from crossgate.certify.runner import Run
from crossgate.config import parse
from crossgate.server import logs
from crossgate.server.server import Server
from examples.reference_oms.desk import Desk
from examples.reference_oms.driver import Driver


def exchange(**sections):
    market = {"clock": "manual"} | sections.pop("market", {})
    config = parse({"server": {"fix_port": 0, "http_port": 0}, "market": market, **sections})
    return Server(config, logs.make_log(config.server, io.StringIO()))


async def drive(run, driver):
    dialogue = run.dialogue
    while not run.report.finished:
        if prompt := dialogue.prompt:
            reply = await driver.reply(json.loads(prompt.model_dump_json()))
            if dialogue.is_open(prompt.step):
                dialogue.answer(reply)
        else:
            await dialogue.changed(dialogue.revision)


async def certify(*ids, suites=(), files=(), desk=Desk, driver=Driver, version="FIX.4.4", config=None, **options):
    """The report. `options` are the run's, but for `follows_market_time`, which is the driver's."""
    oms = driver(desk(version, "OMS1", "CROSSGATE"), options.pop("follows_market_time", True))
    chosen = Options(**options)
    cases = chosen.cases(library.read(files), suites, ids)
    async with exchange(**(config or {})) as server:
        run = Run(server, cases, chosen)
        try:
            await asyncio.gather(drive(run, oms), run.task)
        finally:
            oms.desk.session.hang_up()
    return run.report


def not_passed(report):
    return {case.id: f"{case.outcome}: {case.problem}" for case in report.cases if case.outcome != "passed"}
