"""Claims: each item of the papers, recorded beside the checks that decide it.

Each function shows a verdict box, or raises `AssertionError` if the checks do not bear the verdict
out. The record travels in the output's metadata, from where ``results.json`` is collected.
"""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from IPython.display import display

from rarefail.compendium.check import Check
from rarefail.compendium.items import describe_item
from rarefail.compendium.verdict_box import comparison_text, verdict_box

__all__ = ["corrected", "holds", "new", "redrawn", "stand_in"]


def holds(item: str, *checks: Check, note: str = "") -> None:
    """Record that an item, such as ``"gamboa/theorem-1.1"``, is true as printed."""
    _record(item, describe_item(item), "holds", checks, note=note)


def corrected(
    item: str,
    *,
    printed: str,
    mended: str,
    stands: str,
    fails: Sequence[Check],
    holds: Sequence[Check],
    slip: bool = False,
    result_holds: bool = False,
) -> None:
    """Record that an item fails as printed and holds once mended. This is its erratum too.

    Parameters
    ----------
    item : str
        The item's id.
    printed, mended, stands : str
        The printed form, the mended form and what still stands, as Markdown sentences that make
        sense on the errata page, away from their chapter.
    fails : sequence of Check
        Tests of the printed form. Each must fail.
    holds : sequence of Check
        Tests of the mended form. Each must pass.
    slip : bool
        Whether this is a slip of the pen, as opposed to a change of substance.
    result_holds : bool
        Whether the slip lies only in a proof or an aside. The verdict is then ``holds``, and the
        erratum is listed all the same.
    """
    if not fails:
        raise ValueError(f"{item}: a correction needs a check that the printed form fails")
    erratum = {"printed": printed, "mended": mended, "stands": stands, "slip": slip or result_holds}
    verdict = "holds" if result_holds else "corrected"
    _record(item, describe_item(item), verdict, holds, refuting=fails, erratum=erratum)


def stand_in(item: str, *checks: Check, note: str = "") -> None:
    """Record an item that rests on confidential data, and is drawn here from synthetic data."""
    _record(item, describe_item(item), "stand-in", checks, note=note)


def redrawn(item: str, *, note: str = "") -> None:
    """Record a diagram, which has nothing to check."""
    _record(item, describe_item(item), "redrawn", (), note=note)


def new(item: str, title: str, *checks: Check, note: str = "") -> None:
    """Record a result that goes beyond the papers. Its id starts with ``new/``."""
    if not item.startswith("new/"):
        raise ValueError(f"{item}: the id of a new result starts with 'new/'")
    _record(item, title, "new", checks, note=note)


def _record(
    item: str,
    title: str,
    verdict: str,
    supporting: Sequence[Check],
    *,
    refuting: Sequence[Check] = (),
    **details: Any,
) -> None:
    if not supporting and verdict != "redrawn":
        raise ValueError(f"{item}: the verdict {verdict!r} needs a check that supports it")
    checks = [
        {**asdict(check), "should_pass": should_pass}
        for group, should_pass in ((refuting, False), (supporting, True))
        for check in group
    ]
    for check in checks:
        if not check["stands_aside"] and check["passed"] != check["should_pass"]:
            outcome = "fails" if check["should_pass"] else "was meant to fail, but passes"
            raise AssertionError(
                f"{item}: '{check['description']}' {outcome}: {comparison_text(check)}"
            )
    if any(group and all(c.stands_aside for c in group) for group in (refuting, supporting)):
        verdict = "not checked"
    record = {"id": item, "title": title, "verdict": verdict, "checks": checks}
    record |= {key: value for key, value in details.items() if value}
    display({"text/html": verdict_box(record)}, metadata={"rarefail_claim": record}, raw=True)
