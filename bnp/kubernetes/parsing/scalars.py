"""What an unquoted YAML scalar means. As for kubectl, and unlike for PyYAML, `12:30` and `2024-01-01` are text."""

import re


class Unquoted(str):
    """A decimal number, or y or n. Parsers disagree on these, so they are kept and written as they were spelled."""


Scalar = str | int | bool | None

_WORDS: dict[str, Scalar] = {
    spelling: meaning
    for words, meaning in (("yes on true", True), ("no off false", False), (" ~ null", None))
    for word in words.split(" ")
    for spelling in (word, word.title(), word.upper())
}
_OCTAL = re.compile(r"[-+]?0[0-7]+")
_WHOLE = re.compile(r"[-+]?(?:0|[1-9][0-9]*|0[xX][0-9a-fA-F]+|0[oO][0-7]+|0[bB][01]+)")
_DECIMAL = re.compile(r"[-+]?(?:\.[0-9]+|[0-9]+(?:\.[0-9]*)?)(?:[eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 100


def meaning(text: str) -> Scalar:
    """Return the value of a scalar that has neither quotes nor a tag."""
    if text in _WORDS:
        return _WORDS[text]
    if text[0] in "+-.0123456789" and len(text) <= _LONGEST_NUMBER:
        digits = text.replace("_", "")
        if _OCTAL.fullmatch(digits):
            return int(digits, 8)
        if _WHOLE.fullmatch(digits):
            return int(digits, 0)
        if _DECIMAL.fullmatch(digits):
            return Unquoted(text)
    return Unquoted(text) if text in ("y", "Y", "n", "N") else text
