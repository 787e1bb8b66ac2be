"""A claim's record as HTML."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rarefail.compendium.markup import inline_html, number

Record = Mapping[str, Any]

# Written into the HTML, because JupyterLab does not load the book's style sheet.
_COLOURS = {
    "holds": "#00795a",
    "corrected": "#b84f00",
    "stand-in": "#93497a",
    "redrawn": "#666666",
    "new": "#0066a1",
    "not checked": "#666666",
}
_RELATIONS = {"=": "expected", "printed": "printed", "<=": "upper limit", ">=": "lower limit"}


def anchor(item: str) -> str:
    """Return the HTML id of an item's verdict box."""
    return "claim-" + re.sub(r"[^a-z0-9]+", "-", item.lower())


def badge(verdict: str) -> str:
    """Return a verdict as a coloured label."""
    style = f"background-color:{_COLOURS[verdict]};color:#fff;padding:0 0.5em;border-radius:3px"
    return f'<span class="rf-badge" style="{style}">{verdict}</span>'


def comparison_text(check: Record) -> str:
    """Return a check's numbers and the reason for its tolerance, in Markdown."""
    computed, expected, tolerance = (
        number(check[key], 9) for key in ("computed", "expected", "tolerance")
    )
    if check["computed"] == 0 and check["tolerance"]:
        computed = f"< {tolerance} in size"
    text = f"computed {computed}, {_RELATIONS[check['relation']]} {expected}"
    if check["points"] > 1:
        text = f"worst of {check['points']:,} values: {text}"
    allowed = f"tolerance {tolerance}" if check["tolerance"] else "no tolerance"
    return f"{text[0].upper()}{text[1:]}; {allowed} ({check['reason']})."


def checks_html(checks: Sequence[Record], *, passes_shown: int = 3) -> str:
    """Return a claim's checks as a list. After the first few, those that pass are folded away."""
    passes = [i for i, check in enumerate(checks) if check["passed"] and not check["stands_aside"]]
    folded = passes[passes_shown:]
    if len(folded) < 2:
        return _list_html(checks)
    shown = _list_html([check for i, check in enumerate(checks) if i not in folded])
    rest = _list_html([checks[i] for i in folded])
    return (
        f"{shown}\n<details><summary>{len(folded)} more checks pass</summary>\n{rest}\n</details>"
    )


def _list_html(checks: Sequence[Record]) -> str:
    rows = []
    for check in checks:
        if check["stands_aside"]:
            mark, detail = "–", f"Stands aside: {check['stands_aside']}."
        elif check["passed"]:
            mark, detail = "✓", comparison_text(check)
        else:
            mark, detail = "✗", f"**Fails.** {comparison_text(check)}"
        rows.append(
            f'<li style="list-style-type:none"><span class="rf-mark">{mark}</span> '
            f"{inline_html(check['description'])}<br><small>{inline_html(detail)}</small></li>"
        )
    return '<ul class="rf-checks">\n' + "\n".join(rows) + "\n</ul>" if rows else ""


def labelled(label: str, markdown: str) -> str:
    """Return a paragraph that starts with a bold label."""
    return f"<p><strong>{label}.</strong> {inline_html(' '.join(markdown.split()))}</p>"


def verdict_box(record: Record) -> str:
    """Return the box that a chapter shows for a claim."""
    verdict = record["verdict"]
    parts = [f'<p class="rf-title">{badge(verdict)} {inline_html(record["title"])}</p>']
    if erratum := record.get("erratum"):
        label = "A slip in the text" if verdict == "holds" else "Printed"
        parts += [labelled(label, erratum["printed"]), labelled("Mended", erratum["mended"])]
    parts.append(checks_html(record["checks"]))
    if erratum:
        parts.append(labelled("Still stands", erratum["stands"]))
    if note := record.get("note"):
        parts.append(labelled("Note", note))
    style = f"border-left:4px solid {_COLOURS[verdict]};padding:0.5em 0.9em;margin:0.8em 0"
    body = "\n".join(part for part in parts if part)
    return f'<div class="rf-claim" id="{anchor(record["id"])}" style="{style}">\n{body}\n</div>'
