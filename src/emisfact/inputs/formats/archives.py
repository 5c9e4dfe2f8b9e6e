"""Zip files and XML, opened so that a small file cannot expand to fill the memory."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

from emisfact.common import limits
from emisfact.common.messages import bad_input


@contextmanager
def open_zip(data: bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip file. Damage that shows only inside the block is an `InputError` too."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.enforce(size, limits.UNZIPPED_BYTES, "bytes when it is unzipped", name)
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise bad_input(
            "The file is damaged, has a password, or is not what its extension says.",
            "Save it again, without a password.",
            name,
            code="damaged-file",
        ) from error


def parse_xml(data: bytes, name: str) -> ElementTree.Element:
    """Return the root element of an XML document that declares no entities."""
    if b"<!ENTITY" in data.replace(b"\0", b""):
        raise bad_input(
            "The file declares XML entities, which can expand without limit.",
            "Export it again from the program that made it.",
            name,
            code="xml-entities",
        )
    try:
        return ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise bad_input(
            f"The file is not valid XML ({error}).", "Export it again.", name, code="invalid-xml"
        ) from error


def local_name(element: ElementTree.Element) -> str:
    """Return an element's tag without its namespace."""
    return element.tag.rpartition("}")[2]
