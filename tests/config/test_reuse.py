"""A configuration is checked and converted once, and nobody gets another's."""

import pytest

from crossgate.config import ConfigError, engine_settings, load, parse


def test_equal_configurations_share_their_products():
    one, other = (engine_settings(parse({"products": {"SB": {"tick": "0.05"}}})) for _ in range(2))
    assert one.products is other.products
    assert engine_settings(parse({})).products["SB"].tick.format(1) == "0.01"


def test_a_change_to_the_tables_is_seen():
    tables = {"server": {"history": 100}}
    assert parse(tables).server.history == 100
    tables["server"]["history"] = 200
    assert parse(tables).server.history == 200


def test_values_that_are_equal_only_to_python_are_told_apart():
    assert parse({"server": {"fix_port": 1}}).server.fix_port == 1
    for wrong in (True, True, lambda: 1):
        with pytest.raises(ConfigError, match=r"server\.fix_port"):
            parse({"server": {"fix_port": wrong}})


def test_a_change_to_a_file_that_it_names_is_seen(tmp_path):
    (tmp_path / "exchange.toml").write_text('rules.ifus = "house.toml"')
    for title in ("First", "Second"):
        (tmp_path / "house.toml").write_text(f'extends = "ifus-2018"\ntitle = "{title}"')
        assert engine_settings(load(tmp_path / "exchange.toml")).products["SB"].rulebook.title == title


def test_a_copy_with_other_rules_gets_its_own_products():
    config = parse({})
    older = config.model_copy(update={"rules": config.rules.model_copy(update={"ifus": "2013"})})
    titles = [engine_settings(each).products["SB"].rulebook.title for each in (config, older)]
    assert titles == ["IFUS 2018", "IFUS 2013"]
