"""The one reader of XML from outside.

Entities, be they external or bombs, can only be declared in a DOCTYPE. None of our formats has one, so it is refused.
"""

from collections.abc import Collection, Iterable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from processing.errors import FormatError
from processing.formats import limits

BLOCK_LENGTH = 1 << 16

Record = tuple[Element, Element]
"""An element's parent, with only its attributes, and the whole element."""


class MalformedError(FormatError):
    def __init__(self, source: object, cause: Exception) -> None:
        super().__init__(f"{source} is not well-formed XML: {cause}. Mend it or fetch it again.")
        self.cause = cause


def xml_records(blocks: Iterable[str | bytes], source: object, tags: Collection[str]) -> Iterator[Record]:
    """The elements with these tags, one by one, so that a large file needs little memory.

    Tags lose their namespace. An attribute that has one is called NAMESPACE}NAME.
    """
    reader, failure = _Reader(source, tags), None
    try:
        for block in blocks:
            reader.feed(block)
            yield from reader.take()
        reader.parser.Parse("", True)
    except (expat.ExpatError, ValueError, LookupError) as error:  # The last two are for unknown encodings.
        failure = MalformedError(source, error)
    yield from reader.take()
    if failure:
        raise failure


class _Reader:
    def __init__(self, source: object, tags: Collection[str]) -> None:
        self._source, self._tags = source, tags
        self._records: list[Record] = []
        self._outer = [Element("")]
        self._builder: TreeBuilder | None = None
        self._depth = self._elements = self._bytes_in_one = 0
        self.parser = expat.ParserCreate(namespace_separator="}", intern=None)
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartNamespaceDeclHandler = self._namespace
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end

    def feed(self, block: str | bytes) -> None:
        self._bytes_in_one += len(block)
        self.parser.Parse(block, False)
        limits.XML_TEXT_BYTES.check(self._bytes_in_one, self._source)
        limits.XML_ELEMENTS.check(self._elements, self._source)
        limits.XML_DEPTH.check(self._depth + len(self._outer) - 1, self._source)

    def take(self) -> list[Record]:
        records, self._records = self._records, []
        return records

    def _doctype(self, *_: object) -> None:
        raise FormatError(
            f"{self._source}, line {self.parser.CurrentLineNumber}: XML with a DOCTYPE is not read, since that can "
            "point to other files. Remove it."
        )

    def _namespace(self, _: str | None, name: str | None) -> None:
        limits.XML_NAMESPACE_LENGTH.check(len(name or ""), self._source)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, self._bytes_in_one = name.rpartition("}")[2], 0
        if self._builder is None:
            if tag not in self._tags:
                self._outer.append(Element(tag, attributes))
                return
            self._builder, self._elements = TreeBuilder(), 0
            self.parser.CharacterDataHandler = self._builder.data
        self._builder.start(tag, attributes)
        self._depth += 1
        self._elements += 1 + len(attributes)

    def _end(self, name: str) -> None:
        if self._builder is None:
            self._outer.pop()
            return
        element = self._builder.end(name.rpartition("}")[2])
        self._depth -= 1
        if not self._depth:
            self._records.append((self._outer[-1], element))
            self._builder = self.parser.CharacterDataHandler = None
