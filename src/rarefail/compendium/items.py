"""The list of the papers' items that the book must cover."""

import difflib
import functools
import tomllib
from importlib import resources


@functools.cache
def items() -> dict[str, str]:
    """Return each item's description by its id, in the order of the papers."""
    text = resources.files(__package__).joinpath("items.toml").read_text(encoding="utf-8")
    return {
        f"{paper}/{key}": description
        for paper, entries in tomllib.loads(text).items()
        for key, description in entries.items()
    }


def describe_item(item: str) -> str:
    """Return an item's description, or refuse an id that is not listed."""
    if item not in items():
        nearest = difflib.get_close_matches(item, items(), n=1, cutoff=0)[0]
        raise ValueError(f"{item!r} is not in items.toml; did you mean {nearest!r}?")
    return items()[item]


def split_title(title: str) -> tuple[str, str]:
    """Split "Conference Lemma 3.1: the loss" into "Lemma 3.1" and "the loss"."""
    heading, _, subject = title.removeprefix("Conference ").partition(": ")
    return heading, subject
