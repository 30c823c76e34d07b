"""maturin, with the licences of all that goes into the wheel, and with an HDF5 of its own whatever HDF5_DIR says."""

import json
import os
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

import maturin

HERE = Path(__file__).parent
# An sdist holds the licences ready made, and has no checkout around it.
ROOT = HERE.parents[1] if HERE.parent.name == "bindings" else None
NOTICE = re.compile(r"(LICEN[SC]E|COPYING|COPYRIGHT|NOTICE)(?!.*\.(rs|py|html)$)", re.IGNORECASE)
Arguments = ParamSpec("Arguments")


def _cargo(*words: str) -> str:
    options = ["--locked", "--all-features", f"--manifest-path={HERE.parent / 'c/Cargo.toml'}"]
    return subprocess.run(["cargo", *words, *options], stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def _write_licenses(root: Path) -> None:
    linked = _cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", "--format={p} ")
    holders, listed = defaultdict(list), ""
    for crate in json.loads(_cargo("metadata", "--format-version=1"))["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if crate["source"] and f"\n{name} " in linked:
            listed += f"{name}: {crate['license']}\n"
            # HDF5, zlib and the font have theirs deep within their crates.
            for path in sorted(Path(crate["manifest_path"]).parent.rglob("*")):
                if NOTICE.match(path.name) and path.is_file():
                    holders[path.read_text(encoding="utf-8", errors="replace").strip()].append(name)
    texts = [f"{'=' * 80}\n{', '.join(dict.fromkeys(names))}\n\n{text}\n" for text, names in holders.items()]
    (HERE / "LICENSE-THIRD-PARTY").write_text("\n".join([listed, *texts]), encoding="utf-8")
    for own in root.glob("LICENSE-*"):
        shutil.copy(own, HERE)


def _prepared(hook: Callable[Arguments, str]) -> Callable[Arguments, str]:
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> str:
        options = os.environ.get("MATURIN_PEP517_ARGS", "")
        # With HDF5_DIR the crate would skip its own HDF5, and then fail to link it.
        if "static-hdf5" in options or "--features" not in options:
            os.environ.pop("HDF5_DIR", None)
        os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
        if ROOT and shutil.which("cargo"):
            _write_licenses(ROOT)
        return hook(*arguments, **keywords)

    return call


build_wheel = _prepared(maturin.build_wheel)
build_editable = _prepared(maturin.build_editable)
build_sdist = _prepared(maturin.build_sdist)
prepare_metadata_for_build_wheel = _prepared(maturin.prepare_metadata_for_build_wheel)
get_requires_for_build_wheel = maturin.get_requires_for_build_wheel
