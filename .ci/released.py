#!/usr/bin/env python3
"""Check that what was written against the first release still fits today's library.

It type-checks that release's tests and examples, and checks that its stored files and its lines of
the API lock are unchanged. Arguments go to cargo. With those of an earlier `cargo clippy
--all-targets ... -- -D warnings`, nothing is built again.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "0e9fa91"
LOCK = "snapshots/public_api.txt"


def output(*command: str) -> bytes:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout


def has_release() -> bool:
    try:
        output("git", "rev-parse", "--quiet", "--verify", f"{RELEASE}^{{commit}}")
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


def crate_arguments(flags: list[str]) -> list[str]:
    """The arguments that give rustc today's library and its direct dependencies, as cargo checked them."""
    lint = ["cargo", "clippy", "--locked", "--all-targets", "--message-format=json", *flags]
    messages = map(json.loads, output(*lint, "--", "-D", "warnings").splitlines())
    checked = {
        message["package_id"]: Path(message["filenames"][0])
        for message in messages
        if message["reason"] == "compiler-artifact"
        and "lib" in message["target"]["kind"]
        and not message["profile"]["test"]
        and message["filenames"][0].endswith(".rmeta")  # and not compiled for a build script
    }
    host = output("rustc", "--print=host-tuple").decode().strip()
    metadata = output("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={host}", *flags)
    graph = json.loads(metadata)["resolve"]
    package = next(node for node in graph["nodes"] if node["id"] == graph["root"])
    crates = {"dualmin": package["id"]} | {crate["name"]: crate["pkg"] for crate in package["deps"]}
    externs = [f"--extern={name}={checked[crate]}" for name, crate in crates.items() if crate in checked]
    return [f"-Ldependency={checked[package['id']].parent}", *externs]


def compiles(program: Path, folder: Path, crates: list[str]) -> bool:
    command = ["rustc", str(program), "--edition=2024", "--emit=metadata", "--cap-lints=allow", *crates]
    command += [f"--out-dir={folder}", '--cfg=feature="cli"', '--cfg=feature="plot"']
    command += ["--test"] if program.is_relative_to(folder / "tests") else []
    environment = os.environ | {"CARGO_MANIFEST_DIR": str(folder), "CARGO_BIN_EXE_dualmin": "dualmin"}
    return subprocess.run(command, cwd=ROOT, env=environment).returncode == 0


def is_unchanged(stored: Path, today: Path) -> bool:
    return today.is_file() and today.read_bytes() == stored.read_bytes()


def main() -> int:
    if not has_release():
        print(f"NOT CHECKED: this copy lacks the commit {RELEASE}. In a shallow clone, run `git fetch --unshallow`.")
        return 0
    crates = crate_arguments(sys.argv[1:])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = output("git", "archive", RELEASE, "tests", "examples", LOCK)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        patterns = ["tests/*/main.rs", "examples/*.rs", "examples/*/main.rs"]
        programs = [program for pattern in patterns for program in sorted(folder.glob(pattern))]
        stored = sorted(path.relative_to(folder) for path in folder.glob("tests/fixtures/*"))
        broken = [path.relative_to(folder) for path in programs if not compiles(path, folder, crates)]
        faults = [f"{path} does not compile" for path in broken]
        faults += [f"{path} has changed" for path in stored if not is_unchanged(folder / path, ROOT / path)]
        if not (ROOT / LOCK).read_bytes().startswith((folder / LOCK).read_bytes()):
            faults.append(f"its lines of {LOCK} have changed")
    for fault in faults:
        print(f"release {RELEASE}: {fault}")
    print(f"release {RELEASE}: {len(programs)} programs and {len(stored)} stored files, {len(faults)} faults")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
