"""Random messages that a dictionary takes, with values that an exchange could make sense of."""

from crossgate.fix import formats

_SYMBOLS = ["SBH27"] * 6 + ["SB", "SBK27", "SBH27-SBK27", "SBH27.TAS", "SBH27.C20.00", "SBH20", "[N/A]", "?"]
_IDS = [f"id{number}" for number in range(40)]
_PRICES = ["20", "20.01", "19.99", "0.02", "-0.01", "20.005"]
_LIKELY = {
    **dict.fromkeys((55, 48, 311, 600), _SYMBOLS),
    **dict.fromkeys((11, 41, 548, 551), _IDS),
    **dict.fromkeys((262, 324, 568, 644, 37), ("1", "2", "3")),
    **dict.fromkeys((44, 99, 202), _PRICES),
    **dict.fromkeys((54, 624), "12"),
    **dict.fromkeys((530, 585), "127"),
    **{38: ["5", "5", "5", "10.0"], 40: "2222134", 59: "001346", 200: ["202703"], 264: "012", 269: "0126"},
    **{549: "24", 550: "0", 266: "Y", 559: "0", 569: "01", 321: "012"},
}
_OFTEN = frozenset((11, 38, 41, 44, 55, 54, 146, 263, 265, 267, 552))
_NUMBERS = ["0", "1", "7", "999999999999999999"]
_DECIMALS = ["0", "1", "2.5", ".5", "3.", "-1", "9" * 30]
_DATES = ["20270104", "20270105", "20270231", "00000101", "99991231"]
_BY_FORMAT = {
    "int": [*_NUMBERS, "-1"],
    "seqnum": _NUMBERS,
    "qty": _DECIMALS,
    "char": "aZ1",
    "boolean": "YN",
    "utctimestamp": [f"{day}-{time}" for day in _DATES for time in ("16:00:00", "23:59:60.123456789012")],
    "utctimeonly": ["16:00:00.123"],
    "localmktdate": _DATES,
    "monthyear": ["202703", "20270315", "202703w2", "000001"],
}
_VALUES = {formats.FORMATS[name]: values for name, values in _BY_FORMAT.items()}
_TEXTS = ["A", "a b", "x=y", "\xe9\xff", "z" * formats.LONGEST_STRING]


def value_for(random, field):
    if field.tag in _LIKELY and random.random() < 0.93:
        return random.choice(_LIKELY[field.tag])
    return random.choice(list(field.labels) or _VALUES.get(field.format, _TEXTS))


def body(random, known, layout, in_group=False):
    """As tag and value pairs: what is required, most of what is usual, and a few other fields."""
    pairs = []
    for tag, slot in layout.items():
        field = known.field(tag)
        chance = 0.9 if tag in _OFTEN else 0.08 if tag in _LIKELY else min(0.3, 3 / len(layout))
        if not (slot.required or (in_group and not pairs) or (random.random() < chance and not field.is_data)):
            continue
        if slot.group:
            count = 2 if tag == 552 else random.choice((1, 1, 1, 2, 0) if not field.labels else (1,))
            pairs.append((tag, str(count)))
            for _ in range(count):
                pairs += body(random, known, slot.group, in_group=True)
        else:
            pairs.append((tag, value_for(random, field)))
    return pairs


def text(pairs):
    return "|".join(f"{tag}={value}" for tag, value in pairs)
