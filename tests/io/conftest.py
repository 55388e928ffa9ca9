import itertools

import pytest


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text or bytes to a new file and return its path."""
    folder, numbers = tmp_path_factory.mktemp("files"), itertools.count()

    def write(content, encoding="utf-8", suffix=".txt"):
        path = folder / f"file{next(numbers)}{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
