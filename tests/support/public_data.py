"""Public data sets, which docs/data.md describes. A test that needs an absent one skips."""

import pytest

from benchmarks.common.data import DEFAULT_FOLDER, HOW_TO_GET


def public_path(name):
    """The file or folder `name` of the public data. Skips the calling test if it is absent."""
    path = DEFAULT_FOLDER / name
    if not path.exists():
        pytest.skip(f"{path} does not exist; {HOW_TO_GET}")
    return path
