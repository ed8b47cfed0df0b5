"""Compiles all the kernels that the cache lacks, on all cores. It is also a program."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from ddms._warm_up import GROUPS
from ddms_kernels import cache


def compile_all():
    def compile_group(group):
        script = f"import ddms._warm_up; ddms._warm_up.run({group!r})"
        subprocess.run([sys.executable, "-c", script], check=True, timeout=900)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_group, [group for group in GROUPS if not cache.is_complete(group)]))


if __name__ == "__main__":
    compile_all()
