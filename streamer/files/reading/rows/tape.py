"""The columns in which a table of trades has the US tape's conditions, cancels and corrections."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from streamer.decoding.conditions import TAPE_FIELDS, TapeFields, corrected, has_letters
from streamer.decoding.control import SKIPPED
from streamer.events import Rejection
from streamer.files.reading.layout.preview import Preview
from streamer.files.reading.table import Block, Flags, Objects

_NO_COLUMN = "it has no column of trade conditions; if it should, name one with --column conditions=HEADER"


class Marks(NamedTuple):
    """What a block's rows say: each one's `labels`, why some are `skipped`, and the `faults` of others."""

    labels: dict[str, Objects]
    skipped: dict[str, Flags]
    faults: dict[int, Rejection]


class TapeColumns:
    """Without `follows_tape` it only tells the user of such columns, and keeps cancels from being trades."""

    def __init__(
        self, preview: Preview, columns: Mapping[str, str], follows_tape: bool, note: Callable[[str], None]
    ) -> None:
        names = [name or str(place) for place, name in enumerate(preview.names, 1)]
        given = {
            field: names[preview.find(columns[field], f"--column {field}")[0]]
            for field in TAPE_FIELDS
            if columns.get(field)
        }
        self._fields = TapeFields({**columns, **given})
        found = self._fields.names(names)
        self._names = (
            [name for kind in found for name in kind] if found.conditions or found.corrections else []
        )
        self._columns = list(map(names.index, self._names))
        self._corrects = names.index("corrects") if "corrects" in names else None
        cells = (cell for name in found.conditions for cell in preview.filled(names.index(name)))
        self._in_letters = any(map(has_letters, cells))
        self._follows_tape, self._note, self._has_told = follows_tape, note, False
        self._verdict = functools.lru_cache(1024)(self._judge)
        if follows_tape and not self._names and columns.get("conditions") != "":
            note(_NO_COLUMN)

    def read(self, block: Block) -> Marks:
        marks = Marks({}, {}, {})
        rows = zip(*(block.columns[column] for column in self._columns), strict=True)
        corrects = () if self._corrects is None else block.columns[self._corrects]
        if not self._follows_tape:
            for cells in () if self._has_told else dict.fromkeys(rows):
                if notice := self._fields.notice(dict(zip(self._names, cells, strict=True))):
                    self._has_told = True
                    self._note(notice)
                    break
            if any(corrects):
                marks.skipped[SKIPPED["cancels"]] = np.array(list(map(bool, corrects)))
            return marks
        verdicts = list(map(self._verdict, rows)) or [""] * len(block.lines)
        marks.skipped[SKIPPED["void"]] = np.array([each is None for each in verdicts])
        marks.faults.update((row, each) for row, each in enumerate(verdicts) if isinstance(each, Rejection))
        marks.labels["conditions"] = np.array(
            [each if isinstance(each, str) else "" for each in verdicts], object
        )
        marks.labels["corrects"] = earlier = np.empty(len(verdicts), object)
        for row, cell in enumerate(corrects):
            try:
                earlier[row] = corrected(cell)
            except ValueError as error:
                marks.faults[row] = Rejection("malformed", str(error))
        return marks

    def _judge(self, cells: tuple[str, ...]) -> str | Rejection | None:
        try:
            return self._fields.letters(dict(zip(self._names, cells, strict=True)), self._in_letters)
        except ValueError as error:
            return Rejection("malformed", str(error))
