"""KML. Links to other files are never followed, and entities are never expanded."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rayscan.common.errors import InputError
from rayscan.upper.formats.readers.drawing import (
    Drawing,
    Feature,
    Form,
    Kind,
    Label,
    Points,
    check_size,
    counted,
    kind_named,
    label_of,
    points_of,
)

MAX_ELEMENTS = 1_000_000

_FORMS = {"point": Form.POINT, "linestring": Form.LINE, "linearring": Form.POLYGON, "polygon": Form.POLYGON}


def read_kml(text: str, *, packed: bool = False) -> Drawing:
    """A `packed` file may link to its neighbours in the archive, which are read in their own right."""
    root = _parse(text)
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise InputError(f"is XML of the kind <{root.tag[:30]}>, and not KML; export it as KML or GeoJSON")
    check_size(features=sum(1 for _ in root.iter("placemark")))
    features = tuple(_features(root, None))
    links = [href.text or "" for link in root.iter("networklink") for href in link.iter("href")]
    unread = [link for link in links if not packed or ":" in link or ".." in link]
    if unread and not features and not packed:
        raise InputError(
            "only links to another file, which is never followed; save the places themselves as KML"
        )
    notes = (f"left out {counted(len(unread), 'link')} to other files",) if unread else ()
    return Drawing(features, notes=notes)


def _parse(text: str) -> Element:
    """Tags lose their prefix and their case, because exporters often leave prefixes undeclared."""
    builder = TreeBuilder()
    depth = elements = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        check_size(nesting=depth)
        if elements > MAX_ELEMENTS:
            raise InputError(
                f"has more than the limit of {MAX_ELEMENTS:,} XML elements; export only the site"
            )
        builder.start(tag.rpartition(":")[2].lower(), attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2].lower())

    def doctype(_name: str, _system: str | None, _public: str | None, has_definitions: bool) -> None:
        if has_definitions:
            raise InputError("defines XML entities, which KML never needs; remove its <!DOCTYPE>")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.data, doctype
    body = text.lstrip()
    try:
        parser.Parse(body.encode(), True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(body))
        problem = expat.ErrorString(error.code)
        raise InputError(
            f"is not valid XML at line {line}: {problem}; correct it, or export it again"
        ) from error
    return builder.close()


def _features(node: Element, within: Kind | None) -> Iterator[Feature]:
    name = node.findtext("name", "")
    if node.tag == "placemark":
        attributes = {each.get("name", ""): each.findtext("value", "") for each in node.iter("data")}
        attributes |= {each.get("name", ""): each.text or "" for each in node.iter("simpledata")}
        yield from _geometries(node, label_of(attributes | ({"name": name} if name else {}), within))
    elif node.tag in ("kml", "document", "folder"):
        # A document's name is the file's title, such as "Field and no-fly zones", and says nothing of a part.
        kind = kind_named(name) if node.tag == "folder" else None
        for child in node:
            yield from _features(child, kind or within)


def _geometries(node: Element, label: Label) -> Iterator[Feature]:
    for child in node:
        if child.tag in ("multigeometry", "multitrack"):
            yield from _geometries(child, label)
        elif child.tag == "track":
            positions = [(coord.text or "").split() for coord in child.iter("coord")]
            if path := list(filter(None, positions)):
                yield Feature(Form.LINE, (points_of(path),), label)
        elif form := _FORMS.get(child.tag):
            paths = (_coordinates(each.text or "", label) for each in child.iter("coordinates"))
            yield Feature(form, tuple(path for path in paths if len(path)), label)


def _coordinates(text: str, label: Label) -> Points:
    """Google Earth accepts spaces around the commas, so people leave them there."""
    check_size(vertices=text.count(",") // 2)
    tuples = re.sub(" ?, ?", ",", " ".join(text.split())).split()
    check_size(vertices=len(tuples))
    positions = [each.rstrip(",").split(",") for each in tuples]
    for position in positions:
        if not 2 <= len(position) <= 3:
            where = f" of {label.name!r}" if label.name else ""
            raise InputError(
                f"the vertex {','.join(position)[:60]!r}{where} is not longitude,latitude[,height]"
            )
    return points_of(positions)
