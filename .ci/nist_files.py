#!/usr/bin/env python3
"""Fit NIST's original nonlinear regression files as they are, from both of their starts.

    .ci/nist_files.py FOLDER [BINARY]

The model, the starts and the certified values are all read from each file's own preamble.
"""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

PREAMBLE_LINES = 60
LEAST_DIGITS = 9.0


def model(preamble: str) -> str:
    """The file's equation, from Fortran's notation to dualmin's."""
    found = re.search(r"^\s*((?:y|log\[y\])\s*=.*?)\+\s*e\s*$", preamble, re.MULTILINE | re.DOTALL)
    if found is None:
        raise ValueError("the preamble states no model")
    return " ".join(found[1].translate(str.maketrans("[]", "()")).replace("arctan", "atan").split())


def correct_digits(binary: str, path: Path, start: int) -> float:
    """The digits of the worst parameter, or 0 if the fit fails."""
    lines = path.read_text().splitlines()[:PREAMBLE_LINES]
    preamble = "\n".join(lines)
    rows = re.findall(r"^\s*(b\d+)\s*=\s+(\S+)\s+(\S+)\s+(\S+)\s+\S+\s*$", preamble, re.MULTILINE)
    command = [binary, "fit", model(preamble), str(path), "--json", "--skip", str(PREAMBLE_LINES)]
    command += ["--columns", ",".join(lines[-1].split()[1:])]
    command += ["--start", ",".join(f"{row[0]}={row[start]}" for row in rows)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=60, check=False)
    if done.returncode != 0:
        return 0.0
    pairs = zip(json.loads(done.stdout)["x"], rows, strict=True)
    return -math.log10(max(1e-11, *(abs(found / float(row[3]) - 1) for found, row in pairs)))


def main(folder: str, binary: str = "target/release/dualmin") -> int:
    files = sorted(Path(folder).glob("*.dat"))
    runs = {f"{path.name}, start {s}": correct_digits(binary, path, s) for path in files for s in (1, 2)}
    failed = [name for name, digits in runs.items() if digits < LEAST_DIGITS]
    for name in failed:
        print(f"FAILED {name}: {runs[name]:.1f} digits")
    worst = min(runs.values(), default=0.0)
    print(f"{len(runs) - len(failed)} of {len(runs)} fits of NIST's files are right; the worst has {worst:.1f} digits")
    return 0 if runs and not failed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
