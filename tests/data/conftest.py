import pandas as pd
import pytest

from smoothcast.data.layout import Layout
from smoothcast.reading import read_table


@pytest.fixture
def read(tmp_path):
    def read(content, **layout):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (tmp_path / "own.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "own.csv", Layout(**layout))

    return read
