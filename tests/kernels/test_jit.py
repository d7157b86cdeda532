import shutil
import subprocess
import sys

from smoothcast.runtime.imports import PACKAGE

PIECE = "from smoothcast.kernels.jit import inlined\n@inlined\ndef piece():\n    return {}\n"
KERNEL = """from smoothcast.kernels.jit import is_cold, kernel
from smoothcast.piece import piece
@kernel
def whole():
    return piece()
"""


def test_a_cached_kernel_is_renewed_when_a_piece_in_another_file_changes(tmp_path):
    package = tmp_path / "smoothcast"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "whole.py").write_text(KERNEL)
    script, printed = (
        "from smoothcast.whole import *; print(is_cold(whole), whole(), len(whole.stats.cache_hits))",
        [],
    )
    for value in 1, 1, 22:
        (package / "piece.py").write_text(PIECE.format(value))
        printed.append(
            subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
        )
    assert printed == [["True", "1", "0"], ["False", "1", "1"], ["True", "22", "0"]]
