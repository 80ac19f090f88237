"""The XML by which a service describes itself."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from portal.exchange.fdsn.parameters import Parameter
from portal.exchange.fdsn.service import TEXT, XML, Method, Service
from processing.formats.inventory import plain

_NAMESPACES = {"xmlns": "http://wadl.dev.java.net/2009/02", "xmlns:xs": "http://www.w3.org/2001/XMLSchema"}


def wadl(service: Service, base_url: str) -> bytes:
    root = Element("application", _NAMESPACES)
    SubElement(root, "doc", title=f"FDSN {service.name} service {service.version}").text = service.summary
    resources = SubElement(root, "resources", base=base_url)
    for name, method in service.methods.items():
        for path in name, f"{name}auth":
            _add_method(SubElement(resources, "resource", path=path), path, method)
    for path, media_type in (dict.fromkeys(service.lists, XML) | {"version": TEXT, "application.wadl": XML}).items():
        get = SubElement(SubElement(resources, "resource", path=path), "method", name="GET")
        SubElement(SubElement(get, "response", status="200"), "representation", mediaType=media_type)
    return _document(root)


def name_list(plural: str, names: Iterable[str]) -> bytes:
    """`catalogs` as <Catalogs><Catalog>, and so on."""
    root = Element(plural.title())
    for name in names:
        SubElement(root, root.tag[:-1]).text = plain(name)
    return _document(root)


def _add_method(resource: Element, path: str, method: Method) -> None:
    get = SubElement(resource, "method", name="GET", id=path)
    request = SubElement(get, "request")
    for parameter in method.parameters:
        _add_parameter(request, parameter)
    post = SubElement(resource, "method", name="POST", id=f"post{path.title()}")
    SubElement(SubElement(post, "request"), "representation", mediaType=TEXT)
    for verb in get, post:
        found = SubElement(verb, "response", status="200")
        for media_type in method.media_types:
            SubElement(found, "representation", mediaType=media_type)
        SubElement(verb, "response", status="204")
        SubElement(SubElement(verb, "response", status="400 401 404 413 500"), "representation", mediaType=TEXT)


def _add_parameter(request: Element, parameter: Parameter) -> None:
    element = SubElement(request, "param", name=parameter.name, style="query", type=f"xs:{parameter.kind}")
    if parameter.default:
        element.set("default", parameter.default)
    SubElement(element, "doc", title=parameter.meaning)
    for option in parameter.options:
        SubElement(element, "option", value=option)


def _document(root: Element) -> bytes:
    indent(root)
    return tostring(root, "UTF-8", xml_declaration=True) + b"\n"
