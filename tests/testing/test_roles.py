from crossgate.testing._dialect import DialectSpeech


def test_every_tag_that_the_exchange_reads_for_a_role_moves_to_the_dialects():
    speech = DialectSpeech("house", {"tags": {"capacity": [5001]}}, "FIX.4.4")
    assert speech.given({"CustOrderCapacity": 4}) == speech.given({"CTICode": 4}) == {5001: "4"}
