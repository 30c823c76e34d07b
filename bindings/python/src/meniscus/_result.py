"""A result on the disk."""

import json
import operator
import os
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ._calls import Array, InputError, bytes_of, lines_of
from ._native import lib

if TYPE_CHECKING:
    from xarray import Dataset
    from xarray.backends import FileManager

RESULT_FILE = "fields.vtkhdf"
# The handles that datasets read through, each with the identity of its file.
_HANDLES: "WeakKeyDictionary[FileManager[Any], os.stat_result]" = WeakKeyDictionary()


class Result:
    """What a run has written. Open it again to see frames that were added since."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        path = Path(folder).absolute()
        self._file = path if path.is_file() else path / RESULT_FILE
        self.folder = self._file.parent
        if not self._file.is_file():
            raise InputError(f"there is no result at {self._file}")

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    def __fspath__(self) -> str:
        return str(self.folder)

    def _open(self, group: str | None) -> "Dataset":
        engine = next((name for name in ("h5netcdf", "netCDF4") if find_spec(name)), None)
        if engine is None or find_spec("xarray") is None:
            raise ImportError("this needs xarray and h5netcdf: pip install xarray 'h5netcdf[h5py]'")
        import xarray

        # HDF5 shares all handles of a file, so an old one would hide new frames. It opens again when it is needed.
        status = self._file.stat()
        for earlier, identity in list(_HANDLES.items()):
            if os.path.samestat(identity, status):
                earlier.close()
        backends, module = xarray.backends, import_module(engine)
        opener, store = (
            (module.File, backends.H5NetCDFStore)
            if engine == "h5netcdf"
            else (module.Dataset, backends.NetCDF4DataStore)
        )
        handle = backends.CachingFileManager(opener, str(self._file), mode="r")
        _HANDLES[handle] = status
        return xarray.open_dataset(store(handle, group=group, mode="r"))

    @cached_property
    def fields(self) -> "Dataset":
        """Over time, y and x. They are read as they are used. In the band layout only those of a flow are here."""
        fields = self._open(None)
        # A range with an end keeps to these frames, even if the file grows.
        listed = fields.isel(time=slice(0, fields.sizes["time"]))
        listed.set_close(fields.close)
        return listed

    @cached_property
    def diagnostics(self) -> "Dataset":
        """Over the time of each step."""
        with self._open("diagnostics") as series:
            # The file names the dimension `t`, as xarray's trees allow no second `time`.
            return (series.swap_dims(t="time").drop_vars("t") if "t" in series.dims else series).load()

    @cached_property
    def drops(self) -> "Dataset":
        """A row for each drop and bubble in each frame, with that frame's time."""
        try:
            with self._open("drops") as table, self._open(None) as frames:
                return table.load().assign_coords(time=("frame", frames["time"].values[table["frame"].values]))
        except OSError as error:
            raise InputError(f"{self._file} has no table of drops") from error

    @property
    def summary(self) -> dict[str, Any]:
        """How the last job went."""
        return dict(json.loads((self.folder / "summary.json").read_text(encoding="utf-8")))

    def contours(self, frame: int = -1) -> list[Array]:
        """The lines of psi = 0 in a frame, each as rows of x and y with the inside fluid on its left."""
        return lines_of(bytes_of(lib.meniscus_python_contours, os.fsencode(self._file), operator.index(frame)))

    def close(self) -> None:
        """Lets go of the file that the fields are read from."""
        if "fields" in vars(self):
            vars(self).pop("fields").close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open(folder: str | os.PathLike[str]) -> Result:
    """The result in a folder, whichever command or release has written it."""
    return Result(folder)
