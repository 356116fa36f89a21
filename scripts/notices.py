#!/usr/bin/env python3
"""Prints the licences of the third-party crates that some packages are built from.

    scripts/notices.py TARGET PACKAGE...

Where a crate offers Apache-2.0 among others, that is the one taken, and its text is given once.
Versions are left out, so the text changes only when a crate or a licence does.
"""

import json
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
APACHE = "Apache-2.0"


@dataclass(frozen=True, order=True)
class Crate:
    """A package from a registry."""

    name: str
    licence: str
    authors: str
    folder: Path

    def files(self, *prefixes: str) -> list[str]:
        """The texts of its top files whose names start with one of these."""
        paths = sorted(path for path in self.folder.iterdir() if path.is_file())
        return [read(path) for path in paths if path.name.upper().startswith(prefixes)]

    def offers_apache(self) -> bool:
        """Whether Apache-2.0 alone covers it."""
        return " AND " not in self.licence and APACHE in re.split(
            r" OR | ?/ ?", self.licence
        )


def read(path: Path) -> str:
    """A file's text, without blanks at the ends of lines."""
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    return "\n".join(line.rstrip() for line in lines).strip("\n")


def linked(metadata: dict[str, Any], names: list[str]) -> list[Crate]:
    """What these packages depend on, less what runs only while they are built."""
    packages = {package["id"]: package for package in metadata["packages"]}
    edges = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    members = {packages[key]["name"]: key for key in metadata["workspace_members"]}
    wanted, seen = [members[name] for name in names], set()
    while wanted:
        key = wanted.pop()
        if key in seen or any(
            "proc-macro" in it["kind"] for it in packages[key]["targets"]
        ):
            continue
        seen.add(key)
        wanted += [
            it["pkg"]
            for it in edges[key]
            if any(not k["kind"] for k in it["dep_kinds"])
        ]
    return sorted(
        Crate(
            it["name"],
            it["license"],
            ", ".join(it["authors"]),
            Path(it["manifest_path"]).parent,
        )
        for it in map(packages.__getitem__, seen)
        if it["source"]
    )


def texts(crate: Crate, crates: list[Crate]) -> list[str]:
    """What must go with a crate, besides the text of Apache-2.0."""
    notices = crate.files("NOTICE")
    if crate.offers_apache():
        return notices
    if own := crate.files("LICEN", "COPYING", "COPYRIGHT"):
        return own + notices
    # Some crates are published without the file.
    if crate.licence == "MIT":
        holder = re.sub(r" <.*?>", "", crate.authors) or f"the authors of {crate.name}"
        return [
            re.sub(
                r"(?m)^(Copyright \(c\)) .*",
                rf"\1 {holder}",
                read(ROOT / "LICENSE-MIT"),
            )
        ]
    if crate.licence.startswith(APACHE):
        for other in crates:
            if other.licence == crate.licence and (shared := other.files("LICEN")):
                return shared
    sys.exit(
        f"error: {crate.name} ({crate.licence}) has no licence file; handle it in {__file__}"
    )


def plotly_js(metadata: dict[str, Any]) -> str:
    """The notices in the script that the program's build takes from the crate `plotly`."""
    manifest = next(
        it["manifest_path"] for it in metadata["packages"] if it["name"] == "plotly"
    )
    script = read(Path(manifest).parent / "resource/plotly.min.js")
    comments = re.findall(r"(?ms)^/\*[*!].*?\*/", script)
    if not any("plotly.js" in comment for comment in comments):
        sys.exit(f"error: Plotly.js has moved its notice; mend {__file__}")
    terms = read(ROOT / "LICENSE-MIT").split("\n\n", 2)[2]
    return "\n\n".join([comments[0], terms, *dict.fromkeys(comments[1:])])


def section(names: list[str], text: str) -> str:
    """A text under the names of what it covers."""
    heading = textwrap.fill(", ".join(dict.fromkeys(names)), 80, break_on_hyphens=False)
    return f"{'=' * 80}\n{heading}\n{'=' * 80}\n\n{text}\n"


def main(target: str, names: list[str]) -> None:
    """Prints each distinct text once."""
    command = [
        "cargo",
        "metadata",
        "--format-version=1",
        "--locked",
        "--filter-platform",
        target,
    ]
    cargo = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if cargo.returncode:
        sys.exit(cargo.returncode)
    metadata = json.loads(cargo.stdout)
    crates = linked(metadata, names)
    covered = defaultdict(list)
    apache = [crate.name for crate in crates if crate.offers_apache()]
    covered[read(ROOT / "LICENSE-APACHE")] = ["the Rust standard library", *apache]
    for crate in crates:
        for text in texts(crate, crates):
            covered[text].append(crate.name)
    if "tactus-cli" in names:
        covered[plotly_js(metadata)].append("Plotly.js")
    sections = (section(names, text) for text, names in covered.items())
    sys.stdout.buffer.write("\n".join(sections).encode())


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
