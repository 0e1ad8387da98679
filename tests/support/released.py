"""What the release of format 1 offered, as `compatibility/record_release.py` stored it."""

import json
from pathlib import Path

FORMAT_1 = Path(__file__).parents[1] / "compatibility" / "format-1"
INTERFACE = json.loads((FORMAT_1 / "interface.json").read_text("utf-8"))
