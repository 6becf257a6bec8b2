"""The options that say how to read a file. `None` means not given."""

from functools import partial
from typing import Annotated

from streamer.cli.groups import option

_reading = partial(option, "Reading files")


class Reading:
    column: Annotated[
        list[str] | None,
        _reading(
            "NAME=HEADER",
            "Name a column by hand, such as close=Last, or close=5 for the fifth. volume=Up+Down joins "
            "columns, and vwap= leaves a field out. Repeatable.",
        ),
    ]
    symbol: Annotated[
        list[str] | None, _reading("NAME", "The name of a file's only symbol, or one to keep. Repeatable.")
    ]
    stamped: Annotated[
        str | None, _reading("open|close", "Which end of a bar its time marks. Default: close.")
    ]
    date_order: Annotated[
        str | None,
        _reading("dmy|mdy|ymd", "How to read a date such as 01/02/03, where the file leaves it open."),
    ]
    decimal: Annotated[
        str | None, _reading("point|comma", "The decimal mark, where the file leaves it open.")
    ]
    encoding: Annotated[str | None, _reading("NAME", "The text encoding, such as cp1252 or gbk.")]
    sheet: Annotated[str | None, _reading("NAME", "The sheet of a workbook, or the file in an archive.")]
    where: Annotated[
        list[str] | None,
        _reading(
            "FIELD=VALUE",
            "Keep only such rows or messages, such as type=trade, or type=4,5 for either. type!=4 "
            "leaves them out. Repeatable.",
        ),
    ]
    quotes: Annotated[str | None, _reading("mid", "Make bars from the midpoint of bid and ask.")]
    date: Annotated[
        str | None,
        _reading("YYYY-MM-DD", "The day of a file that has only times of day. Default: a date in its name."),
    ]
