"""Extracts every order from the log of a certification run."""

from crossgate.logs.extract import Incident, history
from crossgate.logs.tracker import Tracker
from tests.certify.bench import certify
from tests.logs.days import opened


async def logged_run(folder, *ids, **options):
    """The report, and the incidents in the exchange's message log."""
    server = {"fix_port": 0, "http_port": 0, "message_log_dir": folder}
    report = await certify(*ids, config={"server": server}, **options)
    with opened(folder) as log:
        firsts = [step.order for step in Tracker(log).steps() if step.is_first_report]
        names = {order.cross or order.key: order.client_id for order in reversed(firsts)}
        return report, [Incident(history(log, name)) for name in names.values()]
