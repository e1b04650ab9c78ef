"""Finds the line of each key and item in valid TOML or JSON, which the parsers do not keep."""

import json
import re
from collections import Counter, deque

from controller.model.mistakes import Place

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[\w+-]+|\S|\n''', re.DOTALL
)


def lines_in_json(text: str) -> dict[Place, int]:
    scanner = _Scanner(text)
    scanner.value(())
    return scanner.lines


def lines_in_toml(text: str) -> dict[Place, int]:
    scanner = _Scanner(text)
    scanner.tables()
    return scanner.lines


def _unquoted(key: str) -> str:
    try:
        return str(json.loads(key)) if key.startswith('"') else key.strip("'")
    except ValueError:  # An escape that only TOML has.
        return key


class _Scanner:
    def __init__(self, text: str) -> None:
        self.lines: dict[Place, int] = {}
        self._tokens: deque[tuple[str, int]] = deque()
        line = 1
        for token in _TOKEN.findall(text):
            if token[0] not in "#\n":
                self._tokens.append((token, line))
            line += token.count("\n")

    def tables(self) -> None:
        table: Place = ()
        lengths: Counter[Place] = Counter()
        while self._tokens:
            if not self._take("["):
                self._pair(table)
                continue
            is_item, line, table = self._take("["), self._tokens[0][1], ()
            keys = self._keys()
            for depth, key in enumerate(keys, 1):
                table = (*table, key)
                self.lines.setdefault(table, line)
                lengths[table] += is_item and depth == len(keys)
                if lengths[table]:
                    table = (*table, lengths[table] - 1)
            self.lines[table] = line
            while self._take("]"):
                pass

    def value(self, place: Place) -> None:
        token, line = self._tokens.popleft()
        if place:
            self.lines.setdefault(place, line)
        if token == "{":
            while not self._take("}"):
                self._pair(place)
                self._take(",")
        elif token == "[":
            index = 0
            while not self._take("]"):
                self.value((*place, index))
                index += self._take(",")
        else:  # A number or a date is several tokens.
            while self._tokens and self._tokens[0][1] == line and self._tokens[0][0] not in (",", "]", "}"):
                self._tokens.popleft()

    def _pair(self, table: Place) -> None:
        line = self._tokens[0][1]
        place = (*table, *self._keys())
        self.lines[place] = line
        self._tokens.popleft()
        self.value(place)

    def _keys(self) -> list[str]:
        keys = [_unquoted(self._tokens.popleft()[0])]
        while self._take("."):
            keys.append(_unquoted(self._tokens.popleft()[0]))
        return keys

    def _take(self, token: str) -> bool:
        if self._tokens and self._tokens[0][0] == token:
            self._tokens.popleft()
            return True
        return False
