"""A dialect's CSV file of symbols, as people save it."""

import random

import pytest

from crossgate.config import ConfigError, symbol_table
from crossgate.config.symbol_table import read_symbols

is_ours = {"SBH27", "SBK27", "SB", "ES Mar27", "WIDGET"}.__contains__
PLAIN = "800895,SBH27\nSB  FMK0027!,SBK27\nCafé,ES Mar27\n"
TABLE = {"800895": "SBH27", "SB  FMK0027!": "SBK27", "Café": "ES Mar27"}


@pytest.fixture
def read(tmp_path):
    def read(content, known=is_ours):
        (path := tmp_path / "symbols.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_symbols(path, known)

    return read


@pytest.mark.parametrize("known", [is_ours, None])
@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", " , ", "\u00a0;\t")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,\n", ",a; note\n", ',"two\n# lines"\n')),
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        *(title + PLAIN for title in ("venue,ours\n", "MARKET ID,SYMBOL\n", "Tag 55,Kürzel\n", "Column1,Column2\n")),
        "Sugar markets, \n\nExported 2027-01-04\nid,name\n" + PLAIN,
        '# it\'s "ours; theirs\n"# quoted, by a spreadsheet"\n' + PLAIN,
        "sep=;\n" + PLAIN.replace(",", ";"),
        '"sep=:"\n' + PLAIN.replace(",", ":"),
        PLAIN.replace(",", ";").replace("\n", ";Sugar, raw\n"),
        '"800895", "SBH27" \n"SB  FMK0027!","SBK27"\n"Café","ES Mar27"',
        PLAIN.replace("800895", '="800895"'),
        PLAIN + "800895,SBH27\n",
    ],
)
def test_the_same_table_however_it_is_saved(read, content, known):
    assert list(read(content, known).items()) == list(TABLE.items())


def test_a_name_may_hold_a_separator(read):
    assert read("Sugar, March;SBH27\n") == read('"Sugar, March",SBH27\n') == {"Sugar, March": "SBH27"}
    assert read("SB|H7,SBH27\n") == {"SB|H7": "SBH27"}


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("SUGAR,SBH2\n2,SBK27", "line 1: 'SBH2' is not one of our"),
        ("Sugar,SX\n2,SBK27", "line 1: 'SX' is not one of our"),
        ("Thing,WIDGT\n2,SBK27", "line 1: 'WIDGT' is not one of our"),
        ("1,Sugar March\n2,SBK27", "line 1: 'Sugar March' is not one of our"),
        ("sep=;\n\n1;SBH27\nvenue;ours", "line 4: 'ours' is not one of our"),
        ("ours,venue\nSBH27,800895", "line 2: .* the wrong way round"),
        ("SB,Sugar futures", "line 1: .* the wrong way round"),
        ("800895 SBH27\n2,SBK27", "line 1: needs the venue's name and then ours"),
        ("1,SBH27\n,SBK27", "line 2: needs the venue's name"),
        ('1,SBH27,"a\nb"\n1,SBK27', "line 3: '1' is 'SBK27' here, but 'SBH27' on line 1"),
        ("8.00895E+05,SBH27", "line 1: .* a spreadsheet took for a number"),
        ("8,00895E+05;SBH27", "line 1: .* a spreadsheet took for a number"),
        ("800895.0,SBH27", "line 1: .* a spreadsheet took for a number"),
        ('1,SBH27\n2,SBK27,"note\n3,SB', "line 2: has a quote that is never closed"),
        ("1\x012,SBH27", "line 1: .* control character"),
        ("1" * 513 + ",SBH27", "line 1: has a name longer than 512"),
        ("1" * 200_000 + ",SBH27", "line 1: is not CSV"),
        ("venue,ours\n# none yet\n", "has no symbols"),
        (b"PK\x03\x04\x14\x00\x06\x00", "is not text; save it as CSV"),
        ("1,NO\n" * 25, "line 20: .*\n.*and 5 more$"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_mistake_is_named_with_its_line(read, content, problem):
    with pytest.raises(ConfigError, match=f"symbols.csv: {problem}"):
        read(content)


def test_the_limits(read, monkeypatch):
    with pytest.raises(ConfigError, match="is longer than"):
        read("#" * (symbol_table.LONGEST_FILE + 1))
    monkeypatch.setattr(symbol_table, "MOST_ROWS", 3)
    assert read("venue,ours\n" + PLAIN) == TABLE
    with pytest.raises(ConfigError, match="more than 3 rows"):
        read(PLAIN + "4,SB")


def test_a_damaged_file_gives_a_sound_table_or_an_error(read):
    dice, tables = random.Random(1), 0
    scraps = [b'"', b",", b";", b"\t", b"\n", b"\r", b"#", b"\0", b"\xff\xfe", b"\x81", b"sep=", b'sep="\n', b"SB", b""]
    for _ in range(1500):
        data = bytearray(PLAIN.encode())
        for _ in range(dice.randint(1, 4)):
            at = dice.choice([0, dice.randrange(len(data))])
            data[at : at + dice.randint(0, 3)] = dice.choice(scraps)
        try:
            table = read(bytes(data))
        except ConfigError as error:
            assert error.problems
        else:
            tables += 1
            assert all(theirs == theirs.strip() != "" and is_ours(ours) for theirs, ours in table.items())
    assert 100 < tables < 1400
