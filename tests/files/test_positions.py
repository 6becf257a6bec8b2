import pandas as pd
import pytest

from streamer import StreamerError
from streamer.config.reading import ReadSettings
from streamer.files.positions import Position, read_positions


def book(last, size, column="value"):
    table = pd.DataFrame({"symbol": ["A", "B", last], column: [3000.4, -1000.0, size]})
    return read_positions(table, ReadSettings(), print)


@pytest.mark.parametrize("column", ["value", "quantity"])
@pytest.mark.parametrize(("last", "size"), [("Total", 2000), ("GRAND TOTAL:", 4000.4), ("合计", 2000.4)])
def test_a_last_row_that_sums_the_others_is_called_a_total_row(last, size, column):
    with pytest.raises(StreamerError, match=f"line 3: '{last}' looks like a total row; remove it"):
        book(last, size, column)


@pytest.mark.parametrize(("last", "size"), [("TOTAL", 500.0), ("TotalEnergies", 2000.4)])
def test_a_ticker_like_a_total_is_a_position(last, size):
    assert book(last, size)[last] == Position(size)
