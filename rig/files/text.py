"""Bytes to text, whichever program saved them. Importing this costs nothing."""

import codecs
import locale
import re
from contextlib import suppress

from rig.files import latin

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ALPHABETS = (*latin.PAGES, "cp1251", "cp1253")
# The two bytes of punctuation, or of a character in everyday use: the first level of each standard.
_EVERYDAY = {
    "cp932": rb"[\x81-\x84\x87-\x98].",
    "gbk": rb"[\xa1-\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xa5\xa7\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
_WORD = re.compile(r"[^\W\d_²³¹¼½¾µºª]+")
_SIGNS = re.compile(
    r"[\u00a0°ºª±µ·\u00d7÷‰¼½¾§€©®™«»№\u00b4\u2013\u2014\u2018\u2019“”„…]|[²³¹£](?!a)|(?<!a)[¿¡]"
)
_EVIDENCE_BYTES = 1 << 16


def decode(data: bytes) -> str:
    """The text, without a byte-order mark. A byte that fits no encoding becomes U+FFFD."""
    return data.decode(encoding_of(data)[0], "replace")


def encoding_of(data: bytes) -> tuple[str, bool]:
    """The likeliest encoding, and whether it is more than a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, True
    if wide := _unmarked_utf16(data[:4096]):
        return wide, True
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, error.start) + 1
        return _code_page(data[: start + _EVIDENCE_BYTES])
    return "utf-8", True


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> tuple[str, bool]:
    """A name or two is too little for a detector, so it chooses only among pages that spell real words."""
    evidence = b"\n".join(line for line in data.splitlines() if not line.isascii())[-_EVIDENCE_BYTES:]
    as_utf8 = evidence.decode(errors="replace")
    if sum(not character.isascii() for character in as_utf8) >= 2 * as_utf8.count("\ufffd"):
        return "utf-8", True
    every = [*_ALPHABETS, *_EVERYDAY]
    fitting = [page for page in every if _fits(evidence, page)]
    others = [page for page in fitting if page not in latin.PAGES]
    known = latin.likeliest(evidence) if others != fitting else []
    if (own := locale.getencoding().replace("cp936", "gbk")) in fitting:
        # The file may have come from a computer in another country.
        return own, own in others or not known or evidence.decode(own) in map(evidence.decode, known)
    if others != fitting:
        pages = known or [page for page in fitting if page in latin.PAGES]
        alike = len({evidence.decode(page) for page in pages}) == 1
        if known or "cp1252" in pages or not others:
            return pages[0], alike and not (others and re.search(rb"[\x80-\xff]{2}", evidence))
    if len(others) == 1:
        return others[0], others == fitting
    if not fitting and not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xff]){2}", evidence):
        return "cp1252", False
    from charset_normalizer import from_bytes

    best = from_bytes(evidence, cp_isolation=fitting or every).best()
    return best.encoding if best else (fitting or every)[0], False


def _fits(evidence: bytes, page: str) -> bool:
    with suppress(UnicodeError):
        text = evidence.decode(page)
        if page in _ALPHABETS:
            # Each word that is well spelt becomes an "a".
            rest = _WORD.sub(lambda word: "a" if _is_spelt(word[0], page) else "\ufffd", text)
            return _SIGNS.sub("", rest).isascii()
        wide = [character.encode(page) for character in text if not character.isascii()]
        everyday = sum(bool(re.fullmatch(_EVERYDAY[page], each, re.DOTALL)) for each in wide)
        return everyday >= 0.85 * len(wide) > len(re.findall(r"[A-Za-z][^\0-\x7f][A-Za-z]", text))
    return False


def _is_spelt(word: str, page: str) -> bool:
    """Latin words have few accents. Others have no Latin letters, and a long Greek one has its one stress."""
    if word.isascii():
        return True
    cases = "".join("A" if letter.isupper() else "a" for letter in word)
    if not re.fullmatch(r"A+|A*a+|a*(?:Aaa+)+|aA", cases):
        return False
    foreign = sum(not letter.isascii() for letter in word)
    if page in latin.PAGES:
        return word.lower() in "àáåèéíóöø" or (foreign < len(word) and not re.search(r"[^\0-\x7f]{5}", word))
    if page == "cp1253" and cases.endswith("aaaa"):
        return foreign == len(word) and len(re.findall("[άέήίόύώ]", word.lower())) == 1
    return foreign == len(word)
