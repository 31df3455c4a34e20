"""The text of a file, whatever its encoding."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from rppg_dl.errors import InputError

CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_text(path: Path, content: bytes) -> str | None:
    """The text of a file in any Unicode encoding; None if it is in a code page."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if not marked and content[:200].count(0) > len(content[:200]) / 5:
        marked = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeError as error:
        text = content.decode(marked or "utf-8", "replace")
        strays = text.count("\ufffd")
        # Some sequences of East Asian code pages are valid UTF-8 by chance, but few are Latin letters.
        if marked or len(re.findall("[\xc0-\xff]", text)) > strays:
            line = text.count("\n", 0, text.find("\ufffd")) + 1
            problem = "a character in another encoding than the rest; retype it and save as UTF-8"
            raise InputError(f"{path}, line {line}: {problem}") from error
        return None


def legacy_readings(content: bytes) -> Iterator[tuple[str, str]]:
    """Each code page that can decode the file, the likeliest first."""
    names = list(CODE_PAGES)
    # Western text has its accents one or two at a time, and detectors do badly on so little.
    if re.search(rb"[\x80-\xff]{3}", content):
        names[:0] = [match.encoding for match in charset_normalizer.from_bytes(content, cp_isolation=names)]
    for name in dict.fromkeys(names):
        with suppress(UnicodeError):
            yield name, content.decode(name)
