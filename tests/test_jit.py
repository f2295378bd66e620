import os
import subprocess
import sys

KERNEL = """
import logging
from steelsched.jit import kernel
logging.basicConfig(level=logging.INFO)

@kernel
def double(number):
    return 2 * number

print(double(21))
"""


def test_a_damaged_cache_is_compiled_anew_and_replaced(tmp_path):
    (script := tmp_path / "double.py").write_text(KERNEL)

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, script], env=environment, capture_output=True)
        assert done.stdout.strip() == b"42"
        return b"Compiling" in done.stderr

    assert compiles()
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert compiles()
    assert not compiles()
