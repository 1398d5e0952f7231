import errno
import subprocess
import sys

import numpy as np
import pytest
from numba.core import caching

from detectors.numerics import jit


def test_a_cache_that_cannot_be_written_costs_only_a_compile(monkeypatch):
    refused = []

    def refuse(self, signature, result):
        refused.append(signature)
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(caching.FunctionCache, "save_overload", refuse)
    assert jit.compiled(lambda x: x + 1)(1) == 2
    assert len(refused) == 1


def test_an_edit_or_a_move_of_what_a_kernel_calls_outdates_the_cache(tmp_path):
    (deep := tmp_path / "shop/deep").mkdir(parents=True)
    (tmp_path / "shop/__init__.py").touch()
    (deep / "kernel.py").write_text(
        "from detectors.kernels import compiled\n"
        "from ..limits import LIMIT\n"
        "limit = compiled(lambda: LIMIT)\n"
    )

    def run():
        program = "from shop.deep.kernel import limit; print(limit(), len(limit.stats.cache_hits))"
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    (tmp_path / "shop/limits.py").write_text("LIMIT = 1")
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "shop/limits").mkdir()
    (tmp_path / "shop/limits/__init__.py").write_text("LIMIT = 2")
    assert run() == ["2", "0"]


def test_a_function_that_a_kernel_calls_gets_no_machine_code_until_python_calls_it():
    @jit.compiled
    def checked(values, index):
        if index >= len(values):
            raise IndexError("too far")
        return values.copy()[index]

    last_two = jit.compiled(lambda values: checked(values, 1) + checked(values, 2))
    assert last_two(np.arange(3)) == 3
    with pytest.raises(IndexError, match="too far"):
        last_two(np.arange(2))
    assert not checked.signatures
    assert checked(np.arange(3), 2) == 2
