"""From a path to bytes, and from bytes to text."""

import codecs
import re
from pathlib import Path

from mlenotes.errors import InputError

MAX_BYTES = 200_000_000
MAX_CELLS = 20_000_000
# Python's csv module writes \r\r\n on Windows.
LINE_END = re.compile(r"\r\r?\n|[\r\n]")

# UTF-32 comes first, since one of its marks begins with UTF-16's.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
# What other encodings look like when read as cp1252: a run of accents, a symbol inside a word,
# a capital among small letters, or the two halves of a UTF-8 letter.
_GARBLED = re.compile(
    r"[À-ÿ]{3}|[a-z][¡-¬¯¹³¼-¿ƒ†‡ˆ‰˜ŠŒŽŸÀ-ÖØ-Þ][a-zß-ÿ]|[ÂÃ][¡-¿]|â€|[\udc80-\udcff]"
)


def refuse_size(what: str) -> InputError:
    return InputError(
        f"{what}, and the limit is {MAX_BYTES // 10**6} MB or {MAX_CELLS:,} cells. Save only the "
        "rows and columns that you need, or read it with pandas."
    )


def load(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("This is a folder. Give the path of a file in it.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise refuse_size(f"The file takes {size / 1e6:,.0f} MB")
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no such file (looked in {path.absolute().parent}).") from None
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise refuse_size("The file is too long")
    return content


def decode(content: bytes, encoding: str | None) -> str:
    """The text of a file. Line ends are left alone, since they may be within a quoted cell."""
    marked = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    known = marked or encoding or _wide(content)
    try:
        text = content.decode(known or "utf-8")
        western = False
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}: try one such as 'cp1250'.") from None
    except UnicodeError:
        if known:
            raise InputError(
                f"The file is not valid {known}. Pass the right encoding=, or save it as UTF-8."
            ) from None
        text, western = content.decode("cp1252", "surrogateescape"), True
    if "\0" in text or _CONTROL.search(text, 0, 10_000):
        raise InputError("This is neither text nor a workbook. Save the table as CSV.")
    # DOS ended a file with Ctrl-Z.
    text = text.rstrip("\x1a")
    if western and (garbled := _GARBLED.search(text)):
        line = len(LINE_END.findall(text, 0, garbled.start())) + 1
        raise InputError(
            f"The file is not UTF-8, and read as Western European text it has {garbled[0]!r} in "
            f"line {line}. Name its code page, such as encoding='cp1250' (Central European), "
            "'cp1251' (Cyrillic), 'mac_roman' or 'cp1252' (Western)."
        )
    return text


def _wide(content: bytes) -> str | None:
    """Without its mark, UTF-16 shows by the zero that goes with every digit and separator."""
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) <= min(len(content), 2000) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
