"""``python -m rarefail``."""

from rarefail.cli import main

raise SystemExit(main())
