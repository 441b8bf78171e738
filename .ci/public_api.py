#!/usr/bin/env python3
"""Compare the public API with snapshots/public_api.txt, or add what is new to that file with --update.

It reads the pages of `cargo doc --no-deps --all-features`, so it sees what macros declare too.
Within one major version, lines may only be added.
"""

import html
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "doc", "dualmin")
SNAPSHOT = ROOT / "snapshots" / "public_api.txt"


def plain(markup: str) -> str:
    """The text of a declaration, on one line and without its trailing commas."""
    markup = re.sub(r"<summary.*?</summary>|ⓘ", "", markup).replace('<div class="where">', " ")
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())
    return re.sub(r",? ?([)]|$)", r"\1", text.replace("( ", "("))


def declarations(page: str) -> Iterator[str]:
    """An item's own declaration, its methods, and the traits that it is declared to implement."""
    yield from map(plain, re.findall(r'<pre class="rust item-decl">(.*?)</pre>', page, re.DOTALL))
    own = re.split(r'<h2 id="(?:synthetic|blanket)-implementations"', page)[0]
    inherent, _, traits = own.partition('<h2 id="trait-implementations"')
    if '<h2 id="implementations"' in inherent:
        yield from map(plain, re.findall(r'<h4 class="code-header">(pub .*?)</h4>', inherent, re.DOTALL))
    yield from sorted(map(plain, re.findall(r'<h3 class="code-header">(.*?)</h3>', traits, re.DOTALL)))


def listing() -> list[str]:
    index = (PAGES / "all.html").read_text(encoding="utf-8")
    items = re.findall(r'<li><a href="([^"#]+\.html)">([\w:]+)</a>', index)
    return [
        f"{name}: {line}\n"
        for page, name in sorted(items, key=lambda item: item[1])
        for line in declarations((PAGES / page).read_text(encoding="utf-8"))
    ]


def is_kept(locked: str, found: set[str]) -> bool:
    """Whether a locked line is still there. A non-exhaustive enum may have gained variants at its end."""
    can_grow = "#[non_exhaustive]pub enum" in locked
    return locked in found or (can_grow and any(line.startswith(locked.removesuffix("}\n")) for line in found))


def main() -> int:
    found = listing()
    locked = SNAPSHOT.read_text(encoding="utf-8").splitlines(keepends=True)
    new = list(dict.fromkeys(line for line in found if line not in locked))
    gone = [line for line in locked if not is_kept(line, set(found))]
    if sys.argv[1:] == ["--update"]:
        SNAPSHOT.write_text("".join(locked + new), encoding="utf-8")
        new = []
    sys.stdout.writelines([f"-{line}" for line in gone] + [f"+{line}" for line in new])
    print(f"{len(found)} public declarations, {'NOT as locked' if gone or new else 'as locked'}")
    return 1 if gone or new else 0


if __name__ == "__main__":
    sys.exit(main())
