"""What a workbook's number format makes of a number on the screen."""

import re
from functools import lru_cache

# Quoted text, an escaped character, a colour or locale, padding, or any one character.
_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|general|.', re.IGNORECASE)
_DIGITS = ("0", "#", "?")


def shown(value: float, plain: str, number_format: str) -> str:
    """With a decimal point and no grouping. `plain` if the format adds nothing, or is past understanding."""
    tokens = _tokens(number_format)
    places = [index for index, token in enumerate(tokens) if token in _DIGITS]
    if value < 0 or not value < 1e15 or {"e", "E", "/", "@"} & set(tokens):
        return plain
    if not places:
        return "".join(plain if token.lower() == "general" else _text(token) for token in tokens) or plain
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole_places = [index for index in places if index < point]
    fraction_places = [index for index in places if index > point]
    thousands = 0  # each comma after the last digit divides by a thousand
    while tokens[places[-1] + 1 + thousands :][:1] == (",",):
        thousands += 1
    scaled = value * (100 if "%" in tokens else 1) / 1000**thousands
    whole, _, fraction = f"{scaled:.{len(fraction_places)}f}".partition(".")
    whole, fraction = whole.lstrip("0"), fraction.rstrip("0")
    texts = [_text(token) for token in tokens]
    for index in reversed(whole_places):
        digits, whole = (whole, "") if index == whole_places[0] else (whole[-1:], whole[:-1])
        texts[index] = digits or ("0" if tokens[index] == "0" else "")
    for position, index in enumerate(fraction_places):
        texts[index] = fraction[position : position + 1] or ("0" if tokens[index] == "0" else "")
    if point < len(tokens):
        texts[point] = whole + ("." if any(texts[index] for index in fraction_places) else "")
    return "".join(texts).strip() or plain


@lru_cache(maxsize=256)
def _tokens(number_format: str) -> tuple[str, ...]:
    """Of the first section, which is for positive numbers."""
    tokens = _TOKEN.findall(number_format[:255])
    return tuple(tokens[: tokens.index(";")] if ";" in tokens else tokens)


def _text(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"')
    return "" if token[0] in "[_*," else token
