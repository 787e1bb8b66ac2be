"""``results.json``: the claims of all executed chapters."""

import json
from pathlib import Path
from typing import Any

from rarefail.compendium import chapters
from rarefail.compendium.verdict_box import anchor
from rarefail.errors import BuildError

FORMAT = 1


def collect_claims(root: Path) -> list[dict[str, Any]]:
    """Return the claims that the executed notebooks under a book's root have recorded."""
    claims: dict[str, dict[str, Any]] = {}
    for path in sorted(root.glob("notebooks/*/*.ipynb")):
        page = path.relative_to(root).with_suffix(".html").as_posix()
        for cell in chapters.read_notebook(path).cells:
            for output in cell.get("outputs", ()):
                if record := output.get("metadata", {}).get("rarefail_claim"):
                    item = record["id"]
                    if item in claims:
                        raise BuildError(f"{item} is in both {claims[item]['page']} and {page}")
                    claims[item] = {**record, "page": f"{page}#{anchor(item)}"}
    return list(claims.values())


def write_results(claims: list[dict[str, Any]], path: Path) -> None:
    """Write claims as strict JSON."""
    text = json.dumps(
        {"format": FORMAT, "claims": claims}, indent=1, ensure_ascii=False, allow_nan=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(f"{text}\n".encode())
