"""What the functions return."""

from dataclasses import dataclass
from typing import NamedTuple

from ._errors import Error


class Node(NamedTuple):
    """A node that an XPath has selected."""

    doc: str
    """Its document's name."""
    order: int
    """Its number, as in a store's column `order`."""
    kind: str
    """`element`, `attribute`, `text`, `comment`, `processing-instruction`, `namespace` or `document`."""
    name: str
    """With the prefix as written."""
    value: str
    """Its string value."""


@dataclass(frozen=True)
class PathInfo:
    """A distinct path from the root to an element or an attribute."""

    path: str
    """As in a store's column `pathexp`."""
    xpath: str
    """With the prefixes that a query can use."""
    kind: str
    name: str
    namespace: str
    """Its URI, or empty."""
    depth: int
    count: int
    """How many nodes have it, in all documents."""
    sample: str | None
    """Up to 200 characters of a value."""


@dataclass(frozen=True)
class LoadReport:
    """What a load has stored."""

    documents: int
    replaced: int
    """How many of the documents replaced others."""
    unchanged: int
    """Documents that `update=True` left as they were."""
    elements: int
    attributes: int
    nodes: int
    skipped: int
    """Files that were passed over, as by their extension."""
    failures: list[Error]
    """Why each document that `keep_going=True` left out was left out."""


@dataclass(frozen=True)
class Conversion:
    """The tables that `convert` has written or, with `dry_run=True`, would write."""

    tables: dict[str, int]
    """Each one's name and number of rows."""
    sql: str
    """The statements that create them."""
    failures: list[Error]
    """Why each document that `keep_going=True` left out was left out."""
