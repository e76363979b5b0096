"""Words as people type them, and words quoted back in messages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

LONGEST_QUOTE = 40


def plain(text: str) -> str:
    """Without full-width forms, unusual spaces, invisible marks and outer spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return text.strip()


def folded(word: str) -> str:
    """Equal for words that differ only in letter case, spaces or hyphens."""
    return re.sub(r"[\s_-]+", "_", plain(word).casefold())


def quoted(text: str) -> str:
    """For an error message: in quotes, and cut short if it is long."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a question, or else all of them."""
    choices, word = list(known), folded(word)[:LONGEST_QUOTE]
    longer = [choice for choice in choices if folded(choice).startswith(word + "_")]
    if not word.isdigit() and (close := longer or get_close_matches(word, choices, n=1)):
        return f"did you mean {quoted(close[0])}?"
    return f"choose from {', '.join(choice[:LONGEST_QUOTE] for choice in choices[:64])}"
