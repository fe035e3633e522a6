"""The words by which a header row is told from a row of data."""

import re
from collections.abc import Iterable

_ENDS = (
    "source target from to src dst dest destination origin start end head tail lender borrower creditor debtor "
    "supplier customer buyer seller provider consumer sender receiver dependee depender parent child ego alter"
)
_IDS = "id ids name names node nodes vertex label code key identifier"
_OTHERS = (
    "weight amount value exposure capital equity assets liabilities threshold type kind sector country "
    "latitude longitude lat lon bank firm company station substation bus upstream downstream"
)
END_WORDS, ID_WORDS = frozenset(_ENDS.split()), frozenset(_IDS.split())
_ALL_WORDS = END_WORDS | ID_WORDS | frozenset(_OTHERS.split())
# Pairs of short names that tools give to the two ends. Nodes can have such names too, so they only count together.
GENERIC_PAIRS = {
    ("u", "v"),
    ("i", "j"),
    ("v1", "v2"),
    ("x1", "x2"),
    ("var1", "var2"),
    ("node1", "node2"),
    ("id1", "id2"),
}


def folded(text: str) -> str:
    """A header as it is compared: letter case and stray spaces aside."""
    return " ".join(text.casefold().split())


def words(text: str) -> set[str]:
    """
    >>> sorted(words("FromNodeId"))
    ['from', 'id', 'node']
    """
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+", text)}


def names_a_column(text: str, layers: Iterable[str] = ()) -> bool:
    """Whether a cell reads like a heading: 'id', 'Start Node', 'bank_name', or a layer's name. 'Node A' does not."""
    if any(character.isdigit() for character in text):
        return False
    own = {form for layer in layers for form in (folded(layer), folded(layer).removesuffix("s")) if len(form) > 1}
    found = words(text)
    names_an_id = re.search(r"(?i:[ _.](?:id|name|code))$|[a-z](?:ID|Id|Name)$", text)
    return folded(text) in own or bool(names_an_id) or (bool(found) and found <= _ALL_WORDS | own)
