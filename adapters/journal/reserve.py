"""Disk space set aside, so that the loads in the line can finish when the disk fills."""

import os
import shutil
from pathlib import Path

FILE_NAME = "reserve"
MEBIBYTE = 1024 * 1024
RESERVE_BYTES = 32 * MEBIBYTE


class Reserve:
    """Space is low from when less than the reserve's size is free beside it, until twice that is free."""

    def __init__(self, directory: Path, size_bytes: int) -> None:
        self._path = directory / FILE_NAME
        self._size_bytes = size_bytes
        self._low = False

    def shortage(self) -> str:
        """Why space is low, or nothing. Takes the reserve whenever there is room for it."""
        directory = self._path.parent
        free_bytes = shutil.disk_usage(directory).free
        missing_bytes = 0 if self._is_held() else self._size_bytes
        needed_bytes = missing_bytes + self._size_bytes * (2 if self._low else 1)
        self._low = free_bytes < needed_bytes or (missing_bytes > 0 and not self._take())
        if not self._low:
            return ""
        if free_bytes >= needed_bytes:
            return f"the disk of {directory} refuses more data, perhaps under a quota"
        return f"the disk of {directory} has only {free_bytes // MEBIBYTE} MiB free"

    def give_up(self) -> bool:
        """Free the space. False if there was none to free."""
        try:
            self._path.unlink()
        except OSError:
            return False
        self._low = True
        return True

    def _is_held(self) -> bool:
        return self._path.exists() and self._path.stat().st_size >= self._size_bytes

    def _take(self) -> bool:
        try:
            with self._path.open("wb") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, self._size_bytes)
                else:
                    file.write(bytes(self._size_bytes))
        except OSError:
            self.give_up()
            return False
        return True
