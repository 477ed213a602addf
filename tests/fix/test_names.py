from types import ModuleType

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import FIX42, FIX44, VERSIONS


def constants(module: ModuleType) -> dict:
    return {name: getattr(module, name) for name in module.__annotations__}


def test_each_tag_has_the_name_of_the_newest_dictionary_that_has_it():
    def newest_name(tag: int) -> str:
        return next(field.name for version in reversed(VERSIONS) if (field := dictionary(version).field(tag)))

    named = constants(tags)
    assert named["ClOrdID"] == 11
    assert named == {newest_name(tag): tag for tag in named.values()}


def test_tags_are_in_number_order():
    numbers = list(constants(tags).values())
    assert numbers == sorted(numbers)


def test_each_message_type_has_the_name_that_the_dictionaries_give_it():
    names = dictionary(FIX44).message_names | dictionary(FIX42).message_names
    named = constants(msg_types)
    assert named["NewOrderSingle"] == "D"
    assert named == {names[value]: value for value in named.values()}
