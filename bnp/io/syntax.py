"""TOML and JSON text to plain data: exact decimals, bounded nesting, and errors with their line.

The standard parsers do the work. Only text that they refuse is tidied and tried again.
"""

import json
import re
import tomllib
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from bnp.errors import InputError
from bnp.io.text import ODD_SPACES
from bnp.model.limits import MAX_DECIMAL_PLACES, MAX_NESTING, MAX_WHOLE_DIGITS
from bnp.model.names import quote, refuse_duplicates

TOO_DEEP = f"the nesting is too deep: the limit is {MAX_NESTING} levels"
_TOO_LONG = (
    f"a number is too long: the limit is {MAX_WHOLE_DIGITS} digits before the point and {MAX_DECIMAL_PLACES} after"
)
_STRING = r""""(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?"""
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|#.*")
_UNTIDY = re.compile(
    rf"{_STRING}|(?P<comment>#.*|//.*)|(?P<space>[{ODD_SPACES}])"
    r"|(?<![\w.])(?P<word>true|false|null|inf(?:inity)?|nan)(?![\w.-]| *=)",
    re.IGNORECASE | re.ASCII,
)
_LONG_KEY = re.compile(rf"\.(?:[ \t]*+(?:[\w-]++|{_STRING})[ \t]*+\.){{{MAX_NESTING}}}")
_ROUTE_BLOCK = re.compile(r'^routes = \[\n((?:  \[".*\n)++)\]$', re.MULTILINE)
_SET_ASIDE = "routes set aside"


def parse_json(text: str) -> Any:
    """Parse JSON, in which comments and any letter case of true, false and null are allowed."""
    return _parse(text, _json, {"inf": "Infinity", "infinity": "Infinity", "nan": "NaN"}, "JSON")


def parse_toml(text: str) -> Any:
    """Parse TOML, in which any letter case of true, false and inf is allowed."""
    # A key of thousands of dotted parts takes quadratic time and memory to parse.
    if _LONG_KEY.search(text) and _LONG_KEY.search(_STRING_OR_COMMENT.sub("x", text)):
        raise InputError(TOO_DEEP)
    return _parse(text, _toml, {"infinity": "inf"}, "TOML")


def _json(text: str) -> Any:
    return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_table)


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        refuse_duplicates((key for key, _ in pairs), "key")
    return table


def _toml(text: str) -> Any:
    """Routes laid out as `write` does are also JSON, whose parser reads that bulk of the file far faster."""
    if (block := _ROUTE_BLOCK.search(text)) and '"""' not in text and "'''" not in text:
        try:
            routes = _json(f"[{block[1].rstrip().removesuffix(',')}]")
            data = tomllib.loads(
                f'{text[: block.start()]}routes = "{_SET_ASIDE}"{text[block.end() :]}', parse_float=Decimal
            )
            if data["network"]["routes"] == _SET_ASIDE:
                data["network"]["routes"] = routes
                return data
        except (ValueError, LookupError, TypeError):
            pass  # The plain parser below words the error, with its true line.
    return tomllib.loads(text, parse_float=Decimal)


def _parse(text: str, parser: Callable[[str], Any], spellings: dict[str, str], language: str) -> Any:
    try:
        try:
            data = parser(text)
        except (json.JSONDecodeError, tomllib.TOMLDecodeError):
            text = _UNTIDY.sub(lambda found: _tidied(found, spellings), text)
            data = parser(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise _syntax_error(text, str(error), language) from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except (ValueError, InvalidOperation):
        raise InputError(_TOO_LONG) from None
    _check_depth(data)
    return data


def _tidied(found: re.Match[str], spellings: dict[str, str]) -> str:
    if found["word"]:
        return spellings.get(found["word"].lower(), found["word"].lower())
    return " " if found["space"] or found["comment"] else found[0]


def _check_depth(data: Any) -> None:
    level = [data] if type(data) in (dict, list) else []
    for _ in range(MAX_NESTING):
        members = (each.values() if type(each) is dict else each for each in level)
        level = [inner for each in members for inner in each if type(inner) in (dict, list)]
    if level:
        raise InputError(TOO_DEEP)


def _syntax_error(text: str, message: str, language: str) -> InputError:
    lines = text.rstrip().split("\n")
    found = re.search(r"(?::| \(at) line (\d+),? column (\d+)[^:]*$", message)
    cause = message[: found.start()] if found else message.replace(" (at end of document)", "")
    number, column = (int(found[1]), int(found[2])) if found else (len(lines) + 1, 0)
    if number > len(lines) or (number == len(lines) and column > len(lines[-1])):
        cause += " at the end of the file, which may be cut short"
    line = lines[min(number, len(lines)) - 1]
    near = quote(line[max(0, column - 40) : column + 20].strip())
    before = "".join(lines[max(0, number - 3) : number - 1]) + line[:column]
    hint = _hint(line, before, cause)
    return InputError(f"line {min(number, len(lines))}: not valid {language} near {near}: {cause[:200]}{hint}")


def _hint(line: str, before: str, cause: str) -> str:
    bare = _STRING_OR_COMMENT.sub("", line)
    if re.search(r"[=:]\s*-?\d[\d.]*,\d", bare):
        return ". Write a decimal point instead of a decimal comma, and no thousands separators"
    if re.search("[“”„‘’]", bare):
        return '. Use straight quotes (") instead of typographic ones'
    if "overwrite" in cause or "twice" in cause:
        return ". This is a duplicate key: remove one"
    if "\\" in cause or "escape" in cause:
        return ". Write a backslash twice"
    # Python points at the bracket up to 3.12, and from 3.13 at the comma, which it then names.
    if "trailing comma" in cause or re.search(r",\s*[\]}]$", before[-200:]):
        return ". Remove the comma before the closing bracket"
    return ""
