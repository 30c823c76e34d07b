"""Whole runs and sweeps. Each is made by the command, in a process of its own."""

import csv
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ._calls import InputError, RunError
from ._case import Overrides, as_toml, case_as_text, settings_of
from ._command import PROGRAM
from ._result import Result

# A file, the name of a shipped case, the text of a case, or its tables.
Case: TypeAlias = str | os.PathLike[str] | Mapping[str, object]
Folder: TypeAlias = str | os.PathLike[str] | None


@contextmanager
def _as_file(case: Case) -> Iterator[Path]:
    if isinstance(case, os.PathLike) or isinstance(case, str) and "\n" not in case:
        yield Path(case)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        path.write_text(case_as_text(case), encoding="utf-8")
        yield path


def _call(words: list[str], shows_progress: bool) -> None:
    """Passes on what the command says, and raises its error. Ctrl-C stops it with a checkpoint."""
    environment = {**os.environ, "MENISCUS_MPI": "no", "RUST_LOG": "info" if shows_progress else "warn"}
    # If this process is killed, the run stops too, and so lets go of its folder.
    environment["MENISCUS_PARENT"] = str(os.getpid())
    said: list[str] = []
    with subprocess.Popen(
        [*PROGRAM, *words], stderr=subprocess.PIPE, text=True, errors="replace", env=environment, start_new_session=True
    ) as child:
        try:
            for line in child.stderr or ():
                if said or line.startswith("error: "):
                    said.append(line.removeprefix("error: "))
                else:
                    print(line, end="", file=sys.stderr, flush=True)
        except BaseException:
            child.send_signal(signal.SIGUSR1)
            child.communicate()
            raise
    # With 75 it has stopped at time.wall_limit, and its result says so.
    if child.returncode not in (0, 75):
        message = "".join(said).strip() or f"the command ended with the code {child.returncode}"
        for option in ("resume", "overwrite"):
            message = message.replace(f"--{option}", f"{option}=True")
        raise (InputError if child.returncode == 2 else RunError)(message.replace("--output", "output"))


def run(
    case: Case,
    overrides: Overrides = (),
    output: Folder = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a case as `meniscus run` does, by default into results/ and the case's name.

    The case is a file, the name of a shipped one, or a dict of its tables.
    """
    with _as_file(case) as path:
        folder = Path(output or Path("results") / path.stem)
        options = [*["--overwrite"] * overwrite, *["--resume"] * resume, f"--output={folder}"]
        _call(["run", *options, *(f"--set={it}" for it in settings_of(overrides)), "--", str(path)], progress)
    return Result(folder)


def sweep(
    case: Case,
    values: Mapping[str, Iterable[object]],
    overrides: Overrides = (),
    output: Folder = None,
    *,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> list[Result]:
    """Runs a case for each combination of the keys' values, as `meniscus sweep` does. The last key changes fastest.

    Runs that have finished are not made again.
    """
    if any(isinstance(each, str) or not isinstance(each, Iterable) for each in values.values()):
        raise InputError("each key of a sweep needs a list of values")
    settings = [*settings_of(overrides), *(f"{key}={','.join(map(as_toml, each))}" for key, each in values.items())]
    with _as_file(case) as path:
        folder = Path(output or Path("results") / f"{path.stem}-sweep")
        options = [*["--overwrite"] * overwrite, *[f"--jobs={jobs}"] * (jobs is not None), f"--output={folder}"]
        _call(["sweep", *options, *(f"--set={it}" for it in settings), "--", str(path)], progress)
    with (folder / "sweep.csv").open(newline="", encoding="utf-8") as table:
        return [Result(folder / row["folder"]) for row in csv.DictReader(table)]
