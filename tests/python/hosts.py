"""Builds and runs hosts against the bindings, as `make test` has installed them."""

from pathlib import Path

from conftest import BUILD, ROOT, call

PREFIX = BUILD.parent / "prefix"
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic"]


def compiled(compiler: str, source: Path, folder: Path, *options: str) -> Path:
    flags = call("env", f"PKG_CONFIG_PATH={PREFIX}/lib/pkgconfig", "pkg-config", "--cflags", "--libs", "meniscus")
    call(compiler, *STRICT, *options, source, "-o", folder / "host", *flags.stdout.split(), "-lm")
    return folder / "host"


def numbers(*command: str | Path, ranks: int) -> list[float]:
    return [float(word) for word in call(ROOT / "scripts/mpirun.sh", "-n", str(ranks), *command).stdout.split()]
