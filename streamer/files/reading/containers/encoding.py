"""Turning bytes into text."""

import codecs
import re
from collections.abc import Callable

from streamer.files.reading.cells.names import count_known

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE = 4096  # in bytes
_CODE_PAGES = ("cp1252", "gb18030", "cp1251", "cp932", "cp950", "cp949", "cp1250")
_MANY_ZEROS, _FEW_ZEROS = 4, 20  # One byte in so many.
_SOUND_FOR_EACH_BROKEN = 5  # With so many characters beyond ASCII, it is damaged UTF-8.


class TextDecoder:
    """Decodes piece by piece. The choice waits for the first byte that is not ASCII."""

    def __init__(self, start: bytes, given: str | None, note: Callable[[str], None]) -> None:
        marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        self._name = marked or given or _wide(start[:_SAMPLE])
        self._note = note
        self._decoder: codecs.IncrementalDecoder | None = None

    def decode(self, piece: bytes, final: bool = False) -> str:
        if self._decoder is None:
            if self._name is None and piece.isascii():
                return piece.decode("ascii")
            self._name = self._name or _guess(piece, self._note)
            if not piece.startswith(tuple(mark for mark, _ in _MARKS)):
                # Python's own decoders for these insist on a byte-order mark.
                plain = codecs.lookup(self._name).name
                self._name = (
                    (_wide(piece[:_SAMPLE]) or f"{plain}-le") if plain in ("utf-16", "utf-32") else plain
                )
            self._decoder = codecs.getincrementaldecoder(self._name)("replace")
        # Files that were joined end to end have a byte-order mark at each seam.
        return self._decoder.decode(piece, final).replace("\ufeff", "")


def _wide(start: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / _MANY_ZEROS and min(even, odd) < len(start) / _FEW_ZEROS:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(piece: bytes, note: Callable[[str], None]) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(piece)
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= _SOUND_FOR_EACH_BROKEN * broken:
        return "utf-8"
    sample = b"\n".join([line[:2000] for line in piece.splitlines() if not line.isascii()][:50])
    # A few column names are too little for statistics, but only one code page makes them words.
    known = {
        page: count_known(re.split(r'[\s,;|"]+', sample.decode(page, "replace"))) for page in _CODE_PAGES
    }
    best = max(known, key=known.__getitem__)
    if known[best] > min(known.values()):
        return best
    best = _likeliest(sample)
    note(f"it is not UTF-8, and is read as {best}; if names look wrong, give --encoding")
    return best


def _likeliest(sample: bytes) -> str:
    if sample.count(b"\x83") + sample.count(b"\x82") > 1 and "\ufffd" not in sample.decode(
        "cp932", "replace"
    ):
        return "cp932"  # The first bytes of kana.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    if re.fullmatch(rb"(?:[\0-\x7f]|[\xa1-\xd7][\xa1-\xfe])*", sample):
        return "gb18030"  # Nothing but the commonest Chinese characters.
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"
