"""The kernels that spell out their vectors, compiled for processors other than this one."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest
from clone import python_path
from llvmlite import binding


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """For AVX2, whose vectors NEON's are built from too."""
    if platform.machine() != "x86_64":
        pytest.skip("needs an x86 processor; on any other, every test runs its own kernels")
    folder = tmp_path_factory.mktemp("kernels")
    target = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma",
        "NUMBA_CACHE_DIR": str(folder),
    }
    target["PYTHONPATH"] = python_path(Path(__file__).parents[1])
    subprocess.run(
        [sys.executable, Path(__file__).with_name("narrow_lanes.py")],
        cwd=folder,
        env=os.environ | target,
        check=True,
    )
    texts = {file.stem: file.read_text() for file in folder.glob("*.ll")}
    return {name: text for name, text in texts.items() if "<16 x float>" in text}


def test_with_avx2_they_match_torch(compiled):
    assert {name.split(".")[2] for name in compiled} == {"networks", "dynamical", "tagi"}
    assert not any("<32 x float>" in text for text in compiled.values())


def test_for_arm_they_compile_to_neon_multiplications(compiled):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    triple = "aarch64-unknown-linux-gnu"
    machine = binding.Target.from_triple(triple).create_target_machine(features="+neon", opt=1)
    listings = []
    for text in compiled.values():
        text = text.replace("llvm.x86.atomic", "atomic")  # numba's own counting of references
        assert "llvm.x86" not in text
        module = binding.parse_assembly(re.sub(r'"target-(cpu|features)"="[^"]*"', "", text))
        module.triple, module.data_layout = triple, str(machine.target_data)
        listings.append(machine.emit_assembly(module))
    assert sum(bool(re.search(r"fmla\s+v\d+\.4s", listing)) for listing in listings) >= 4
