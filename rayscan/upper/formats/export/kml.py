"""A sortie and its site for Google Earth."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rayscan.common.sortie import Sortie, Vertex
from rayscan.common.text import printable
from rayscan.upper.formats.readers.drawing import Kind
from rayscan.upper.planning.plan import Plan
from rayscan.upper.planning.site import Shape

_COLOURS = {  # blue, green, red
    Kind.AREA: "ffffff",
    Kind.NO_FLY: "2222dd",
    Kind.BOUNDARY: "00aaff",
    Kind.TAKEOFF: "44dd44",
    Kind.SORTIE: "ffcc33",
}


def kml_text(plan: Plan, sortie: Sortie) -> str:
    """Each place carries its `kind`, so the file can be read again as a site."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    title = f"UAV {sortie.uav}, sortie {sortie.number}"
    _add(document, "name", f"{plan.site.name}: {title}" if plan.site.name else title)
    for kind, colour in _COLOURS.items():
        _style(document, kind, colour)
    for kind, noun, shapes in (
        (Kind.AREA, "Area", plan.site.area),
        (Kind.NO_FLY, "No-fly zone", plan.site.no_fly),
        (Kind.BOUNDARY, "Flight boundary", plan.site.boundary),
    ):
        for shape in shapes:
            _polygon(_place(document, kind, shape.name or noun), shape)
    pad = sortie.pad.position
    _add(_place(document, Kind.TAKEOFF, f"Pad {sortie.uav}"), "Point/coordinates", f"{pad.lon},{pad.lat}")
    _aloft(_place(document, Kind.SORTIE, title), "LineString", plan, sortie.route)
    photos = SubElement(document, "Folder")
    _add(photos, "name", "Photos")
    for vertex in sortie.route:
        if vertex.photo is not None:
            _aloft(_place(photos, Kind.SORTIE, f"Photo {vertex.photo}"), "Point", plan, [vertex])
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _style(document: Element, kind: Kind, colour: str) -> None:
    style = SubElement(document, "Style", id=kind.value)
    _add(style, "IconStyle/scale", "0.4" if kind is Kind.SORTIE else "1")
    _add(style, "LabelStyle/scale", "0" if kind is Kind.SORTIE else "1")
    line = SubElement(style, "LineStyle")
    _add(line, "color", "ff" + colour)
    _add(line, "width", "2")
    _add(style, "PolyStyle/color", ("00" if kind is Kind.BOUNDARY else "40") + colour)
    _add(style, "BalloonStyle/displayMode", "hide")  # a balloon would show a name as HTML


def _place(parent: Element, kind: Kind, name: str) -> Element:
    place = SubElement(parent, "Placemark")
    _add(place, "name", name)
    _add(place, "styleUrl", f"#{kind.value}")
    _add(SubElement(SubElement(place, "ExtendedData"), "Data", name="kind"), "value", kind.value)
    return place


def _polygon(place: Element, shape: Shape) -> None:
    polygon = SubElement(place, "Polygon")
    _add(polygon, "tessellate", "1")
    for side, ring in (("outer", shape.outline), *(("inner", hole) for hole in shape.holes)):
        corners = " ".join(f"{point.lon:.8f},{point.lat:.8f}" for point in (*ring, ring[0]))
        _add(polygon, f"{side}BoundaryIs/LinearRing/coordinates", corners)


def _aloft(place: Element, form: str, plan: Plan, vertices: Iterable[Vertex]) -> None:
    """With no DEM the plan takes the ground as level, so its heights are above the ground."""
    geometry = SubElement(place, form)
    datum_m = plan.terrain.height_m(plan.takeoff) if plan.terrain else 0.0
    _add(geometry, "altitudeMode", "absolute" if plan.terrain else "relativeToGround")
    triples = (f"{v.position.lon:.8f},{v.position.lat:.8f},{v.alt_m + datum_m:.2f}" for v in vertices)
    _add(geometry, "coordinates", " ".join(triples))


def _add(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = printable(text)
