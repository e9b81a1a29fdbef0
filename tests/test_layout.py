"""The shape of the package."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["agents", "model", "experiments", "viz", "cli"]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_go_one_way(layer):
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"(?:from|import) upstream(?:\.| import )(\w+)", source))
    assert "def " in source
    assert imported <= set(LAYERS[: LAYERS.index(layer) + 1])
