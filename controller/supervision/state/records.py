"""Records that mark their own changes for the journal. A field is assigned anew, never changed in place."""

from collections.abc import Callable
from typing import ClassVar, TypeVar

# What has changed since the last write, by its key in the journal. None deletes the key.
Unsaved = dict[str, object]
T = TypeVar("T")


class Record:
    on_change: Callable[[str], None] | None = None  # Is told the field's name.
    hints: ClassVar[tuple[str, ...]] = ()  # Fields that a restart can do without, so not worth a write.

    def __setattr__(self, name: str, value: object) -> None:
        before = self.__dict__.get(name)
        self.__dict__[name] = value
        if self.on_change and name != "on_change" and name not in self.hints and value != before:
            self.on_change(name)


class Records(dict[str, T]):
    """Records of one kind, by id. Assigning or deleting an item marks it, as does a change to a `Record`."""

    def __init__(self, kind: str, unsaved: Unsaved) -> None:
        self._kind, self._unsaved = kind, unsaved

    def __setitem__(self, id: str, record: T) -> None:
        super().__setitem__(id, record)
        self._unsaved[key := f"{self._kind}/{id}"] = record
        if isinstance(record, Record):
            record.on_change = lambda _: self._unsaved.update({key: record})

    def replace_all(self, records: dict[str, T]) -> None:
        changed = [id for id in self | records if self.get(id) is not records.get(id)]
        self._unsaved.update({f"{self._kind}/{id}": records.get(id) for id in changed})
        self.clear()
        self.update(records)

    def __delitem__(self, id: str) -> None:
        if isinstance(record := self.pop(id), Record):
            record.on_change = None
        self._unsaved[f"{self._kind}/{id}"] = None
