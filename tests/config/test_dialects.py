"""A dialect's keys and files."""

import json
from random import Random

import pytest

from crossgate.config import ConfigError, engine_settings, load, parse
from crossgate.config.dialect_files import MOST_ANCESTORS
from crossgate.config.dialects import DialectConfig
from crossgate.translate.dialect import Dialects, checking
from tests.translate.dialect.speaking import dictionary_key

HOUSE = "[dialects.house]\n"


def house(keys):
    return parse(HOUSE + keys).dialects["house"]


def problems(text, **options):
    with pytest.raises(ConfigError) as raised:
        parse(text, **options)
    return raised.value.problems


def test_a_dialect_adds_to_the_one_that_it_extends():
    heir = house(
        'extends = "ICE"\necho = 453\nrequired = { F = [60] }\ntags = { trader = 50 }\nreports = [{ omit = 75 }]'
    )
    ice = parse('[fix]\ndialect = "ice"').dialects["ice"]
    assert heir.echo == [*ice.echo, 453] and len(heir.reports) == len(ice.reports) + 1 and heir.version == "FIX.4.2"
    assert (heir.required["F"], heir.optional["F"], heir.optional["A"]) == ([60], [], ice.optional["A"])
    assert (heir.tags.trader, heir.tags.account) == ([50], [440, 9207])


def test_names_stand_for_numbers_and_types():
    named = house(
        'fields = { 7001 = "Desk" }\necho = ["desk", "NoPartyIDs", "9139", "Account(1)"]\n'
        'required = { NewOrderSingle = "Desk" }\n'
        'reports = [{ on = ["Canceled", "Logon", "final_price"], '
        'set = { LastMkt = "{ ClOrdID }{{", Desk = true, 31 = 0.50 } }]'
    )
    assert (named.echo, named.required) == ([7001, 453, 9139, 1], {"D": [7001]})
    assert named.reports[0].on == ["cancelled", "A", "final-price"]
    assert named.reports[0].set == {30: "{11}{{", 7001: "Y", 31: "0.50"}


def test_each_path_is_relative_to_the_file_that_gives_it(tmp_path, monkeypatch):
    (venue := tmp_path / "venues").mkdir()
    dictionary_key(venue, add={"D": [7001]})
    (venue / "ids.csv").write_bytes("\ufeffMarket id;Symbol\r\n800895;SBH27\r\n".encode())
    (venue / "base.toml").write_text('dictionary = "venue.xml"\nsymbols = "ids.csv"')
    (venue / "ice.toml").write_text('extends = "base.toml"\necho = ["Private7001"]')
    (config := tmp_path / "exchange.toml").write_text('[[sessions]]\nclient = "OMS"\ndialect = "venues/ice.toml"')
    loaded = load(config)
    whole = loaded.dialects[loaded.sessions[0].dialect]
    assert (whole.symbols, whole.echo, whole.version, whole.header_order) == (
        {"800895": "SBH27"},
        [7001],
        "FIX.4.4",
        "standard",
    )
    assert str(tmp_path) not in whole.model_dump_json()
    assert DialectConfig.model_validate(json.loads(whole.model_dump_json())) == whole
    monkeypatch.chdir(venue)
    assert load(config, {"fix": {"dialect": "base.toml"}}).dialects["base"].symbols == whole.symbols


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            '[fix]\ndialect = "ise"',
            "fix.dialect: there is no dialect ise; choose from default, ice, or give a .toml file",
        ),
        ('[fix]\ndialect = "none.toml"', "fix.dialect: none.toml: cannot be read"),
        (
            '[[sessions]]\nclient = "A"\nversion = "FIX.4.4"\ndialect = "ice"',
            "sessions[1].version: is FIX.4.4, but its dialect ice",
        ),
        ('[dialects.a]\nextends = "b"\n[dialects.b]\nextends = "a"', "dialects.b.extends: goes round in a circle"),
        (
            "".join(f'[dialects.d{n}]\nextends = "d{n + 1}"\n' for n in range(MOST_ANCESTORS + 1))
            + f"[dialects.d{MOST_ANCESTORS + 1}]",
            "dialects deep",
        ),
        (HOUSE + "ecko = [1]", "dialects.house.ecko: is not a known key; did you mean echo?"),
        (HOUSE + 'echo = ["Acount"]', "dialects.house.echo: no field is called 'Acount'; did you mean Account?"),
        (
            HOUSE + f'extends = "ice"\necho = {[*range(7000, 8000)]}',
            "dialects.house.echo: may have 1000 entries at most",
        ),
        (
            HOUSE + "".join(f"[[dialects.house.reports]]\nset = {{ 7{n:03} = 1, 8{n:03} = 1 }}\n" for n in range(501)),
            "may set 1000",
        ),
        (HOUSE + "echo = [0]", "dialects.house.echo[1]: must be greater than or equal to 1"),
        (HOUSE + "tags = { acount = 1 }", "dialects.house.tags.acount: is not a known key; did you mean account?"),
        (HOUSE + "required = { NewOrder = [1] }", "dialects.house.required: no message is called 'NewOrder'"),
        (HOUSE + 'pending = ["fill"]', "dialects.house.pending[1]: must be 'new', 'cancel', 'replace', "),
        (HOUSE + 'symbols = { SBH27 = "800895" }', "dialects.house.symbols.SBH27: 800895 is none of our instruments"),
        (HOUSE + 'symbols = "none.csv"', "dialects.house.symbols: none.csv: cannot be read"),
        (HOUSE + 'dictionary = "none.xml"', "dialects.house.dictionary: none.xml: cannot be read"),
        (HOUSE + "price_scale = { SUGAR = 100 }", "dialects.house.price_scale.SUGAR: is no product's root"),
        (HOUSE + "price_scale = { SB = 0 }", "dialects.house.price_scale.SB: must be greater than"),
        (HOUSE + 'ids = { order = "ORD" }', "dialects.house.ids.order: must be ASCII text with one {id}"),
        (HOUSE + "groups = { 7000 = [7000] }", "dialects.house.groups.7000: may be inside one other group"),
        (
            HOUSE + 'reports = [{ on = "filled" }]',
            "reports[1].on: 'filled' is no kind of report or message; did you mean fill?",
        ),
        (
            HOUSE + 'reports = [{ set = { 30 = "{place}" } }]',
            "reports[1].set.30: {place} is no tag, and none of symbol",
        ),
        (HOUSE + 'reports = [{ set = { 30 = "{11" } }]', "reports[1].set.30: has a lone brace"),
        (HOUSE + 'reports = [{ set = { 30 = "a\\u0001b" } }]', "reports[1].set.30: must be one line"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_mistake_is_named_by_its_key(text, said):
    [problem] = problems(text)
    assert said in problem


def test_all_mistakes_are_told_at_once():
    assert len(problems('[rules]\ncondcut = 1\n[dialects.a]\necho = ["?"]\npending = 1\n[dialects.b]\nx = 1')) == 4


def test_a_dictionary_of_another_version_is_named(tmp_path):
    [problem] = problems(HOUSE + 'version = "4.2"\n' + dictionary_key(tmp_path))
    assert problem == "dialects.house.version: is FIX.4.2, but venue.xml is for FIX.4.4"


def test_a_dictionary_of_a_version_that_is_not_served_is_refused(tmp_path):
    key = dictionary_key(tmp_path, "FIX.4.2")
    path = tmp_path / "venue.xml"
    path.write_text(path.read_text().replace('minor="2"', 'minor="1"'))
    assert problems(HOUSE + key) == [f"dialects.house.dictionary: {path} is for FIX.4.1, which is not served"]


def _anything(chance, depth=0):
    simple = [
        0,
        -1,
        1,
        11,
        35,
        54,
        55,
        78,
        453,
        448,
        552,
        7001,
        10**30,
        1.5,
        True,
        "",
        " ",
        "D",
        "s",
        "8",
        "A",
        "header",
    ]
    simple += [
        "fill",
        "any",
        "new",
        "Account",
        "{11}",
        "{",
        "{-1}",
        "{²}",
        "{id}",
        "SB",
        "SBH27",
        "ice",
        "x.toml",
        "é\u0101",
        "X data",
        "\0",
    ]
    dice = chance.random() + 0.3 * depth
    if dice > 0.8:
        return chance.choice(simple)
    if dice > 0.5:
        return [_anything(chance, depth + 1) for _ in range(chance.randrange(3))]
    names = [*map(str, simple), "on", "set", "default", "omit", "when", "account", "instrument", "order"]
    return {chance.choice(names): _anything(chance, depth + 1) for _ in range(chance.randrange(3))}


def test_any_table_is_a_dialect_or_a_clear_error():
    chance, loaded = Random(0), 0
    for _ in range(600):
        key = chance.choice([*DialectConfig.model_fields, "extends"])
        table = {key: [_anything(chance)] if key == "reports" else _anything(chance)}
        try:
            config = parse({"dialects": {"house": table}})
        except ConfigError as error:
            assert all(each.startswith("dialects.house.") for each in error.problems)
        else:
            checking.check(Dialects(config, engine_settings(config).products))
            loaded += 1
    assert loaded > 40
