"""A dialect's keys: how a venue's FIX differs from the exchange's own.

These models hold a dialect whole, as dialect_files.py leaves it: what it extends is merged in, its files are
read, and its tags are numbers. So a recording or a data directory can keep one as it is.
"""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from crossgate.fix.dictionary.versions import VERSION_NAMES
from crossgate.fix.formats import FORMATS

from .values import Line, Section, Whole, Word, modest, word

DEFAULT_DIALECT = "default"
MOST_ENTRIES = 1000  # tags in one key, groups, or rules
PENDING_KINDS = {"new": "pending-new", "cancelled": "pending-cancel", "replaced": "pending-replace"}  # by answer
NARROWER_KINDS = {"fill": ("partial-fill", "full-fill"), "replaced": ("unfilled-replace", "part-filled-replace")}
REPORT_KINDS = (
    *("new", "replaced", "cancelled", "expired", "refused", "fill", "partial-fill", "full-fill", "leg"),
    *("busted", "corrected", "final-price", "status", *PENDING_KINDS.values()),
    *NARROWER_KINDS["replaced"],
)
ANY_MESSAGE, HEADER = "any", "header"
# What a rule's text can name besides a tag.
OWN_VALUES = (
    *("symbol", "ice_symbol", "market_id", "root", "venue", "security_type", "maturity", "tick"),
    *("account", "trader", "firm", "aggressor", "date", "expire_date"),
)
REFERENCE = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")  # a doubled brace is a brace
ID_FORM = re.compile(r"([ -z|~]{0,60}?)\{id(?::0([1-9][0-9]?))?\}([ -z|~]{0,60})")
_VERSIONS = {re.sub(r"[ ._-]", "", name).removeprefix("FIX"): name for name in VERSION_NAMES}


def version_named(text: str) -> str | None:
    """As people write it: FIX.4.4, FIX44, 4.4, fix 5.0 sp2."""
    return _VERSIONS.get(re.sub(r"[ ._-]", "", text.strip().upper()).removeprefix("FIX"))


def _version(value: Any) -> str:
    if not (version := version_named(str(value))):
        raise ValueError(f"must be one of {', '.join(_VERSIONS.values())}")
    return version


def _listed(value: Any) -> Any:
    """One entry needs no brackets."""
    return [value] if isinstance(value, str | int) else value


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return "Y" if value else "N"
    return f"{modest(value):f}" if isinstance(value, Decimal) else value


def _id_form(value: str) -> str:
    if not ID_FORM.fullmatch(value):
        raise ValueError('must be ASCII text with one {id} in it, as in "ORD{id}", or "ORD{id:08}" for eight digits')
    return value


def _field_definition(value: str) -> str:
    name, _, kind = value.strip().partition(" ")
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or kind.strip().lower() not in ("", "string", *FORMATS):
        raise ValueError('must be a name, and perhaps a FIX type, as in "DeskCode" or "DeskCode int"')
    return f"{name} {kind.strip().lower() or 'string'}"


Listed = BeforeValidator(_listed)
FixVersion = Annotated[str, BeforeValidator(_version)]
DialectName = Annotated[str, BeforeValidator(word)]
Tag = Annotated[Whole, Field(ge=1, le=999_999_999)]
Tags = Annotated[list[Tag], Listed, Field(max_length=MOST_ENTRIES)]
Text = Annotated[Line, BeforeValidator(_text), Field(min_length=1, max_length=512)]
IdForm = Annotated[str, AfterValidator(_id_form)]
Pending = Literal["new", "cancel", "replace", "refused-cancel", "refused-replace"]
Unsent = Literal[
    "new",
    "new-before-fill",
    "new-before-full-fill",
    "replaced",
    "cancelled",
    "expired",
    "leg",
    "busted",
    "corrected",
    "final-price",
    "rfq",
]


class DictionaryConfig(Section):
    """A QuickFIX dictionary, once it has been read."""

    file: str  # its name alone, for messages
    version: FixVersion
    table: str  # in the form that fix/dictionary/model.py describes
    notes: list[str] = Field(default_factory=list)  # on the harmless flaws that it has


class Roles(Section):
    """Where an order says each thing. The first tag that it has is read, and the standard's come after these."""

    instrument: Tags = Field(default_factory=list)
    account: Tags = Field(default_factory=list)
    trader: Tags = Field(default_factory=list)
    capacity: Tags = Field(default_factory=list)
    link_id: Tags = Field(default_factory=list)
    self_trade_id: Tags = Field(default_factory=list)
    shown_quantity: Tags = Field(default_factory=list)


class IdForms(Section):
    """How the exchange's ids are written."""

    order: IdForm = "{id}"
    execution: IdForm = "{id}"
    trade: IdForm = "{id}"
    rfq: IdForm = "RFQ{id}"


class ReportRule(Section):
    """One [[reports]] table."""

    on: Annotated[list[str], Listed] = Field(default_factory=list)  # kinds of report and message types; none: "8"
    when: Tags = Field(default_factory=list)  # tags that the message must have
    set: dict[Tag, Text] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    default: dict[Tag, Text] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    omit: Tags = Field(default_factory=list)


class DialectConfig(Section):
    """All the keys of one dialect."""

    version: FixVersion | None = None
    dictionary: DictionaryConfig | None = None
    transport_dictionary: DictionaryConfig | None = None
    fields: dict[Tag, Annotated[str, AfterValidator(_field_definition)]] = Field(default_factory=dict)
    groups: dict[Tag, Annotated[Tags, Field(min_length=1)]] = Field(default_factory=dict, max_length=MOST_ENTRIES)
    required: dict[str, Tags] = Field(default_factory=dict)  # by message type
    optional: dict[str, Tags] = Field(default_factory=dict)
    tags: Roles = Field(default_factory=Roles)
    values: dict[Tag, dict[Text, Annotated[list[Text], Listed, Field(min_length=1)]]] = Field(default_factory=dict)
    symbols: dict[Text, Text] = Field(default_factory=dict)  # ours, by the venue's
    other_symbols: Annotated[Literal["symbol", "market-id", "ice-symbol"], Word] = "symbol"
    price_scale: dict[str, Annotated[Decimal, Field(ge=Decimal("1e-9"), le=10**9)]] = Field(default_factory=dict)
    echo: Tags = Field(default_factory=list)
    ignored: Tags = Field(default_factory=list)
    pending: Annotated[list[Annotated[Pending, Word]], Listed] = Field(default_factory=list)
    pending_replace_shows: Annotated[list[Annotated[Literal["quantity", "price"], Word]], Listed] = Field(
        default_factory=list
    )
    unsent: Annotated[list[Annotated[Unsent, Word]], Listed] = Field(default_factory=list)
    reports: list[ReportRule] = Field(default_factory=list, max_length=MOST_ENTRIES)
    ids: IdForms = Field(default_factory=IdForms)
    refuse_by_j: Annotated[list[str], Listed] = Field(default_factory=list)  # message types
    header_order: Annotated[Literal["standard", "any"], Word] = "standard"
    sending_time_tolerance_seconds: Annotated[Whole, Field(ge=0, le=10**9)] = 120  # 0: not checked
    trader_logon: Annotated[Literal["optional", "required"], Word] = "optional"
    possible_resend: Annotated[Literal["ignore", "status"], Word] = "ignore"
    replace_to_filled: Annotated[Literal["refuse", "end"], Word] = "refuse"


class KeptDialect(DialectConfig):
    """A data directory's copy, in place of files that are gone."""

    why: str
