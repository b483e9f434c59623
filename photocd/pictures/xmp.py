"""XMP: a picture's caption as Dublin Core and IPTC Core."""

from collections.abc import Mapping, Sequence

JPEG_MARK = b"http://ns.adobe.com/xap/1.0/\0"
#: By which a packet is known as ours, and not as another program's.
OPENING = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
_NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "lr": "http://ns.adobe.com/lightroom/1.0/",
}
_CONTAINERS = {"dc:creator": "Seq", "dc:subject": "Bag", "lr:hierarchicalSubject": "Bag"} | dict.fromkeys(
    ("dc:title", "dc:description", "dc:rights"), "Alt"
)


def packet(*descriptions: str) -> bytes:
    rdf = f'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">{"".join(descriptions)}</rdf:RDF>'
    return f'{OPENING}{rdf}</x:xmpmeta><?xpacket end="w"?>'.encode()


def description(properties: Mapping[str, str | Sequence[str]]) -> str:
    """The XMP description of those properties that are not empty, or an empty string if all are."""
    names = "".join(f' xmlns:{prefix}="{address}"' for prefix, address in _NAMESPACES.items())
    content = "".join(f"<{name}>{_value(name, value)}</{name}>" for name, value in properties.items() if value)
    return content and f'<rdf:Description rdf:about=""{names}>{content}</rdf:Description>'


def escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _value(name: str, value: str | Sequence[str]) -> str:
    texts = [escaped(text) for text in ([value] if isinstance(value, str) else value)]
    if (container := _CONTAINERS.get(name)) is None:
        return texts[0]
    language = ' xml:lang="x-default"' * (container == "Alt")
    items = "".join(f"<rdf:li{language}>{text}</rdf:li>" for text in texts)
    return f"<rdf:{container}>{items}</rdf:{container}>"
