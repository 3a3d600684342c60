import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bd
from integrators.stages import WIDE, compile_stages
from integrators.trace import machine
from tests.integrators.compiled import run_compiled
from tests.systems import ROD, settling, system_of


def stages_of(shape, hydrodynamics="analytic"):
    system = system_of(shape, settling(3e-7, 4e-8), wall={"hydrodynamics": hydrodynamics})
    return compile_stages(system.problem(1e-5), WIDE)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("hydrodynamics", ["analytic", "resolved"])
def test_the_hot_loops_are_vector_code_on_the_widest_registers(hydrodynamics):
    stages = stages_of(ROD, hydrodynamics)
    for stage in (stages.noise, stages.move):
        text = machine.assembly(stage.text)
        arithmetic = re.findall(r"^\s+v?(?:add|sub|mul|div|sqrt|fn?m\w+)([ps])d\s(.*)", text, re.M)
        assert len(arithmetic) > 100
        assert {packed for packed, _ in arithmetic} == {"p"}
        widest = "zmm" if machine.has_avx512() else "ymm" if "vmulpd" in text else "xmm"
        assert np.mean([widest in operands for _, operands in arithmetic]) > 0.9
        # Before SSE4.1 there is no vector floor, which only a table needs.
        assert "call" not in text or (widest, hydrodynamics) == ("xmm", "resolved")


def test_other_sizes_share_their_machine_code():
    first, second = stages_of(ROD), stages_of(bd.Spheroid(3.1e-6, 2.3e-7))
    assert [stage.address for stage in first[:3]] == [stage.address for stage in second[:3]]


def test_code_is_cached_on_disk_and_a_damaged_file_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("BD_CACHE_DIR", str(tmp_path))
    x = np.arange(8.0)

    def run():
        machine.load.cache_clear()
        assert np.array_equal(run_compiled(lambda x: [x * x + 2.5], x)[0], x * x + 2.5)

    run()
    (path,) = tmp_path.rglob("*.o")
    code, written = path.read_bytes(), path.stat().st_ino
    run()
    assert path.stat().st_ino == written
    path.write_bytes(code[:-40])
    run()
    assert path.read_bytes() == code


@pytest.mark.slow
def test_a_run_with_a_warm_cache_does_not_load_numba():
    script = (
        "import sys, bd; from tests.systems import *;"
        "bd.simulate(spec_of(ROD, settling(3e-7), steps=5)); print('numba' in sys.modules)"
    )
    for _ in range(2):
        printed = subprocess.check_output(
            [sys.executable, "-c", script], cwd=Path(__file__).parents[3]
        )
    assert printed.strip() == b"False"


@pytest.mark.slow
def test_a_first_run_compiles_though_numba_is_switched_off(tmp_path):
    script = (
        "import bd, numba; from tests.systems import *;"
        "print(bd.simulate(spec_of(ROD, settling(3e-7), steps=5)).position.shape,"
        "numba.config.DISABLE_JIT)"
    )
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1", "BD_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[3], env=variables
    )
    assert printed.strip() == b"(6, 1, 3) 1"
