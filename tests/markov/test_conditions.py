import itertools

import pytest

from rarefail.markov.conditions import evaluate, names_in, parse


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a >= 1 or b >= 1 and c >= 2", lambda a, b, c: a >= 1 or (b >= 1 and c >= 2)),
        ("(a>=1 or b>=1) and c!=2", lambda a, b, c: (a >= 1 or b >= 1) and c != 2),
        ("not a < 1 and not not b", lambda a, b, c: a >= 1 and b > 0),
        ("a + b + 1 > c + c", lambda a, b, c: a + b + 1 > 2 * c),
        ("(a >= 1) + (b == 2) + (c <= 0) >= 2", lambda a, b, c: (a > 0) + (b == 2) + (c < 1) > 1),
        ("a\n  or b", lambda a, b, c: a + b > 0),
    ],
)
def test_conditions_mean_what_they_say(text, meaning):
    condition = parse(text)
    for a, b, c in itertools.product(range(3), repeat=3):
        assert bool(evaluate(condition, {"a": a, "b": b, "c": c})) == meaning(a, b, c)


def test_names_may_be_any_bare_toml_key():
    assert names_in(parse("pump-a + 2nd_pump + kühler >= 1")) == {"pump-a", "2nd_pump", "kühler"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends where it needs a type name"),
        ("a >= ", "ends where"),
        ("(a >= 1", r"needs '\)'"),
        ("a = 1", "'=' at character 3"),
        ("a >= 1.5", "'1.5'.*whole number"),
        ("a >= 1 && b", "'&'.*'and'"),
        ("1 <= a <= 2", "'<=' at character 8"),
        ("a - 1 > 0", "'-'"),
        ("len(a)", r"'\('"),
        ("a > " + "9" * 5000, "at most 9 digits"),
        ("(" * 500 + "a" + ")" * 500, "nested"),
        ("not " * 500 + "a", "nested"),
        ("a + " * 6000 + "a", "shorten"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)
