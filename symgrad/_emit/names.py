"""Put the user's text into C so that it stays text."""

import re

_RESERVED = frozenset(
    """
    alignas alignof asm auto bool break case char complex const constexpr continue default do
    double else enum extern false float for goto if imaginary inline int long noreturn nullptr
    register restrict return short signed sizeof static struct switch true typedef typeof union
    unsigned void volatile while
    cdecl errno far i386 linux mips near pascal pixel sparc stderr stdin stdout sun unix vector I
    aij ei ej g heap in jet kept kepti keptj mask out par rate size spill time vec
    """.split()  # noqa: SIM905
)


def identifier(name: str, prefix: str, taken: set[str]) -> str:
    """A C name that is not in `taken`, to which it is added: the user's own where that is safe.

    Upper-case words and names with underscores may be macros, so they get a suffix.
    """
    plain = re.fullmatch(r"[a-z][a-z0-9]{0,23}|[A-Z][0-9]{0,9}", name)
    if plain and (prefix or not (name in _RESERVED or re.fullmatch(r"w[0-9]+", name))):
        stem = name
    else:
        stem = re.sub(r"[^A-Za-z0-9]", "", name).lstrip("0123456789")[:24] or "s"
        stem += "_"
    stem = f"{prefix}_{stem}" if prefix else stem
    candidate, count = stem, 1
    while candidate in taken:
        count += 1
        candidate = f"{stem.rstrip('_')}_{count}_"
    taken.add(candidate)
    return candidate


def comment(text: str) -> str:
    """`text` as one line of ASCII that cannot end, nest or continue a C comment."""
    text = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", text)
