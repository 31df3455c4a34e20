"""Arrays that grow by a row with each frame."""

import tempfile
import weakref
from typing import IO

import numpy as np

from rppg_dl import on_disk
from rppg_dl.errors import InputError
from rppg_dl.traces import Array

SPOOL_BYTES = 16 * 2**20


class RowBuffer:
    """An array that grows by rows without copying and can drop its oldest."""

    def __init__(self, dtype: type, *shape: int) -> None:
        self._dtype, self._shape = np.dtype(dtype), shape
        self._bytes = bytearray()

    def append(self, row: object) -> None:
        """Add one row."""
        self._bytes += np.asarray(row, self._dtype).tobytes()

    def drop(self, rows: int) -> None:
        """Forget the first rows."""
        del self._bytes[: rows * self._dtype.itemsize * int(np.prod(self._shape))]

    def extend(self, other: "RowBuffer") -> None:
        """Add another buffer's rows."""
        self._bytes += other._bytes

    def view(self) -> Array:
        """The rows, not copied. The buffer cannot change while this is held."""
        return np.frombuffer(self._bytes, self._dtype).reshape(-1, *self._shape)


class CropBuffer(RowBuffer):
    """Square crops, which move to a temporary file whenever they fill `SPOOL_BYTES`.

    One that drops its oldest rows, as in a live stream, is bounded already and stays in memory.
    """

    def __init__(self, side_px: int) -> None:
        super().__init__(np.uint8, side_px, side_px, 3)
        self._file: IO[bytes] | None = None
        self._is_bounded = False

    def append(self, row: object) -> None:
        super().append(row)
        if len(self._bytes) >= SPOOL_BYTES and not self._is_bounded:
            self._spool()

    def drop(self, rows: int) -> None:
        if self._file:
            self._bytes, self._file = bytearray(self.view().data), None
        self._is_bounded = True
        super().drop(rows)

    def extend(self, other: RowBuffer) -> None:
        for run in on_disk.runs(other.view()):
            self.append(run)

    def view(self) -> Array:
        if self._file is None:
            return super().view()
        self._spool()
        return np.asarray(np.memmap(self._file, np.uint8, "r")).reshape(-1, *self._shape)

    def _spool(self) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the buffer
                weakref.finalize(self, self._file.close)
            self._file.write(self._bytes)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: cannot hold the video's face crops ({error.strerror}); "
                "make room there, or set TMPDIR to another folder"
            ) from error
        self._bytes = bytearray()
