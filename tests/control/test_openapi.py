"""Calls made up from the OpenAPI description, valid and not: none gets a 500, and a refused one changes nothing."""

import os

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

EXAMPLES = int(os.environ.get("CROSSGATE_API_EXAMPLES", "12"))
STATE = ("clock", "orders", "trades", "sessions", "faults", "counterparties", "instruments?in_use=true&root=SB")
# What is made up is seldom a real name, so some calls are given real ones, to get past the first check.
REAL = {"symbol": "SBH27", "price": "20.00", "session": "OMS", "order_id": "1", "trade_id": "1", "cross_id": "3"}
REAL |= {"name": "OMS", "fault_id": "1", "symbols": ["SB"], "fields": {}}


def prepare(served):
    served.reset()
    client = served.client()
    served.post("orders", symbol="SBH27", side="buy", quantity=10, price="20.00")
    client.order("A", 2, 4, "20.00"), client.cross("X", 5, "20.00")
    served.post("faults", kind="drop", session="OTHER")


@pytest.mark.integration
def test_no_call_gets_a_500_and_a_refused_one_changes_nothing(served):
    import schemathesis
    from schemathesis.specs.openapi.checks import response_schema_conformance

    schema = schemathesis.openapi.from_dict(served.request("GET", "/openapi.json")[1])
    operations = [each.ok() for each in schema.get_all_operations()]
    statuses = set()

    def check(operation, case, with_real_names):
        for values in (case.path_parameters, case.query, case.body) if with_real_names else ():
            if isinstance(values, dict):
                values.update({name: REAL[name] for name in REAL.keys() & values.keys()})
        if operation.path.endswith("/wait") and isinstance(case.body, dict):
            case.body["timeout_seconds"] = 0
        before = operation.method != "get" and [served.get(path) for path in STATE]
        response = case.call(base_url=f"http://127.0.0.1:{served.http_port}", proxies={"http": ""})
        statuses.add(response.status_code)
        assert response.status_code < 500, served.log[-2000:]
        case.validate_response(response, checks=[response_schema_conformance])
        if before and response.status_code >= 400:
            assert [served.get(path) for path in STATE] == before
        elif before:
            prepare(served)

    for operation in operations:
        if operation.path.endswith("/stream"):
            continue
        prepare(served)
        cases = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]
        run = given(st.just(operation), st.one_of(cases), st.booleans())(lambda one, two, three: check(one, two, three))
        settings(max_examples=EXAMPLES, phases=[Phase.generate])(run)()
    assert {200, 404, 422} <= statuses
