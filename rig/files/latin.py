"""Which Latin code page spells a text, judged by where each language puts its accented letters.

One byte is õ in the Western page and ő in the Central European one, so only the word around it can tell
"botões" from "mérő". Detectors need whole sentences for that, and a part's name is a word or two.
"""

import re
from contextlib import suppress

PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")

_V = "[aeiouyáäéíóöúüýąęěůėįųūāēī]"
_C = "[b-df-hj-np-tv-xzçšžčćłżźśń]"
# A Western vowel is often a consonant in the other pages, so it is known by having no vowel beside it.
_ALONE = rf"(?<!{_V})[{{}}](?!{_V})".format
_BESIDE = rf"(?<={_V})[{{0}}]|[{{0}}](?={_V})".format
_FRENCH = (
    r"[éô]|ç(?=[aouâ])|œ(?=u|il)|(?<=[aeiou])[ëï]|ê(?=t\b|t[eésr]|ta\b|tant|[mlnpv][eé]|ch|qu)"
    r"|î(?=t\b|t[eir]|[lmn][eéa]|ch)|â(?=t[eir]|ts?\b|ch|bl|[cgmnpl]e)"
    rf"|(?:(?<!{_V})|(?<=[gq]u)|(?<=[ép]o)|(?<=é))è(?=(?!(?<=nè)n){_C}{{1,3}}(?:e|ue)(?:s|nt|ments?)?\b|s\b)"
    rf"|(?<={_C}i)è(?=(?:[rmgd]|vr?|cl?|tr?|gl)e(?:s|nt|ment)?\b)|\bà\b|(?<=[jlç])à\b|(?<=\bo)ù\b"
    r"|(?<=o)û(?=t)|\b[sm]ûr(?=e?s?\b|eté|ement)|\bdû\b|brûl|flût|qûr|affût|bûch"
)
_PORTUGUESE = (
    r"[áéíóúô]|ç(?=[aouãõ])|â(?=[nm])|ê(?=[nmx]|s\b)|(?<=voc)ê|(?<=[uv])ê\b|\bà(?=s?\b)"
    r"|ã(?=o|es?\b)|(?:(?<=ç)|(?<=[íir]m)|(?<=nh)|(?<=ecr))ã|õ(?=e[sm]?\b)"
)
_WESTERN = (
    "[äöüßé]",  # German, Finnish
    _FRENCH,
    _PORTUGUESE,
    r"[áéíóúü]|(?<=[aeiou])ñ(?=[aeiouáéíóú])",  # Spanish
    rf"é|(?:(?<!{_V})|(?<=io))[àèò]\b|(?<=[iu])[àò]\b|(?:(?<=i)|(?<=men))ù\b"
    r"|(?:(?<=[sl])|(?<=[er]d))ì\b",  # Italian
    rf"[éäöå]|{_ALONE('æø')}|øy|(?<=i)ø(?=[rs])",  # Danish, Norwegian, Swedish
)
# These count only for a text that no spelling above accounts for, and then all alike.
_OTHERS = (
    ("cp1252", rf"[áéíóúâêîôçïü]|(?<!{_V})[àèò]|(?<=[iue])[àèò](?={_C}|$)"),  # Catalan
    ("cp1252", r"[áéíóú]|[ùì]$|ãs?$|^[¿¡]"),  # The rest of Italian, Portuguese and Spanish
    ("cp1252", rf"[éå]|(?<!{_V})[æø](?=[eu])|(?<=[iu])[æø](?={_C})|^ø"),  # The rest of Danish
    ("cp1252", rf"[áéíóúöæ]|(?<={_V}|[ærgf])ð|\bþ|ý(?=[^aeiou])"),  # Icelandic
    ("cp1252", r"[äöüšž]|(?:(?<=\b\w)|\b)õ(?=\w)"),  # Estonian
    ("cp1250", "[áéíóöőúüű]"),  # Hungarian
    ("cp1250", rf"[áéíóúýšžť]|(?<=[bdfmnptv])ě|(?<={_C}|ř)ů|{_BESIDE('čďňř')}|č(?=tv|l)|řb"),  # Czech
    ("cp1250", rf"[áäéíóôúýšžťľ]|{_BESIDE('čďň')}|(?<=[dhtv])[ĺŕ](?=[bpžšt])"),  # Slovak
    ("cp1250", rf"[óśźż]|(?<=\w)[ąę]|(?<=\w)[ćń](?!{_V})|ł(?=\w)|(?<={_V}|[dgsz])ł"),  # Polish
    ("cp1250", rf"[šž]|{_BESIDE('čćđ')}|(?<=r)[čćđ]|č(?=[lr])"),  # Croatian, Slovene
    ("cp1250", r"[âîşţ]|(?<=\w)ă(?![aeo])"),  # Romanian
    ("cp1254", r"[çöüşâ]|(?<=[aeiouıöü])ğ|ı(?<![eiouöü].ı)(?<![eiouöü]..ı)(?![^aı]*[eiouöü])"),  # noqa: RUF001
    ("cp1257", rf"[šž]|(?<={_C}|i)(?:[ąęų]s?\b|[ėū])|\bį|į\b|č(?=[eiaė])"),  # Lithuanian
    ("cp1257", rf"[šž]|{_ALONE('āēīū')}|{_BESIDE('čģķļņ')}"),  # Latvian
)
_SIGNS = r"[\u00a0°±µ·\u00d7÷‰§€©®™«»\u00b4\u2013\u2014\u2018\u2019“”„…•]"
_WESTERN_SIGNS = r"²|^(?:\d*[cdmk]?m|s|ft|in|\d*)[³¹¼½¾£]\d*$|^ø(?![^\W\d])|^(?:n|\d*)[ºª][cf]?\d*$"


def likeliest(data: bytes) -> list[str]:
    """The pages in which the text reads best. Empty if it is in no language that is known here."""
    texts = {}
    for page in PAGES:
        with suppress(UnicodeError):
            words = re.findall(r"[^\0-/:-@[-`{-\x7f]+", re.sub(_SIGNS, " ", data.decode(page)))
            texts[page] = {word.replace("İ", "i").lower() for word in words if not word.isascii()}

    def spelt(page: str, letters: str) -> set[str]:
        known = re.compile(f"{_WESTERN_SIGNS}|{letters}" if page == "cp1252" else letters)
        return {word for word in texts.get(page, ()) if known.sub("", word).isascii()}

    western = [("cp1252", spelt("cp1252", letters)) for letters in _WESTERN]
    every = western + [(page, spelt(page, letters)) for page, letters in _OTHERS]
    mixed = [(page, set().union(*(words for own, words in every if own == page))) for page in texts]
    for languages in (western, mixed[:1] + every, mixed):
        if pages := [page for page, words in languages if words == texts.get(page)]:
            return list(dict.fromkeys(pages))
    return []
