import ast
from collections import Counter

from tests.support.paths import ROOT


def test_no_two_classes_share_a_name():
    files = [path for folder in ("dayrunner", "services", "shared") for path in (ROOT / folder).rglob("*.py")]
    classes = [
        node for path in files for node in ast.parse(path.read_text()).body if isinstance(node, ast.ClassDef)
    ]
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert len(counts) > 300
    assert [name for name, count in counts.items() if count > 1] == []
