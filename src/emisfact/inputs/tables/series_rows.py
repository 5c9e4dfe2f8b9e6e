"""Which row of a series named which hour, so that a message can point to it."""

from dataclasses import dataclass, field

import numpy as np

from emisfact.core.arrays import Ints, Times
from emisfact.core.spool import ScratchFile

_RECORD = np.dtype([("emitter", np.int32), ("hour", np.int32), ("row", np.int32)])
_BLOCK_BYTES = 50_000 * _RECORD.itemsize


@dataclass(eq=False)
class RowIndex:
    """It is on disk, and is read only when something is wrong."""

    name: str
    _file: ScratchFile = field(default_factory=ScratchFile, init=False)

    def add(self, emitters: Ints, times: Times, rows: Ints) -> None:
        records = np.empty(len(rows), _RECORD)
        records["emitter"], records["hour"], records["row"] = emitters, times.astype(np.int32), rows
        self._file.append(records.tobytes())

    def places(self, emitter: int, time: np.datetime64) -> list[str]:
        """The emitter's rows for that hour, as a message names them."""
        rows: list[int] = []
        start = 0
        while block := self._file.read(start, _BLOCK_BYTES):
            start += len(block)
            records = np.frombuffer(block, _RECORD)
            is_wanted = (records["emitter"] == emitter) & (records["hour"] == time.astype(np.int32))
            rows += records["row"][is_wanted].tolist()
        return [f"{self.name}, row {row}" for row in rows]
