"""A figure for the dark theme, made by exchanging the colours in its SVG file.

That takes milliseconds, where a second drawing would take as long as the first. Paper and ink
change places, every hue stays, and so does all that is read against a colour scale.
"""

import colorsys
import re
from xml.etree import ElementTree

# As --figure-paper in the style sheet.
_PAPER = (0x14, 0x18, 0x1E)
_INK = (0xE2, 0xE7, 0xEC)
_COLOR = re.compile(r"#[0-9a-f]{6}\b")
_NAMESPACES = {"": "http://www.w3.org/2000/svg", "xlink": "http://www.w3.org/1999/xlink"}
_IMAGE = f"{{{_NAMESPACES['']}}}image"
# Matplotlib names a group after its artist. These kinds can take their colours from a scale.
_MAPPED = re.compile(r"\w*(QuadMesh|ContourSet|PathCollection)_")


def darken(svg: bytes, invert_images: bool = False) -> bytes:
    """The dark form of an SVG file from Matplotlib.

    With `invert_images`, light and dark change places in its bitmaps too.
    """
    root = ElementTree.fromstring(svg)
    for metadata in root.findall("metadata", _NAMESPACES):
        root.remove(metadata)
    has_scale = root.find(".//image", _NAMESPACES) is not None or b'id="QuadMesh_' in svg
    keep_scales = has_scale and not invert_images

    def visit(element: ElementTree.Element, on_image: bool) -> None:
        name = element.get("id", "")
        if keep_scales and (_MAPPED.match(name) or (on_image and name.startswith("line2d_"))):
            element.set("fill", "#000000")
            return
        if style := element.get("style"):
            element.set("style", _COLOR.sub(lambda match: _exchange(match[0]), style))
        if invert_images and element.tag == _IMAGE:
            element.set("filter", "url(#negative)")
        shows_image = name.startswith("axes_") and next(element.iter(_IMAGE), None) is not None
        for child in element:
            visit(child, shows_image)

    visit(root, False)
    # Matplotlib does not write a fill that is black, which is the default.
    root.set("fill", _exchange("#000000"))
    if invert_images:
        root.append(ElementTree.fromstring(_negative()))
    for prefix, address in _NAMESPACES.items():
        ElementTree.register_namespace(prefix, address)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def _exchange(color: str) -> str:
    hue, lightness, saturation = colorsys.rgb_to_hls(*(x / 255 for x in bytes.fromhex(color[1:])))
    if saturation == 0:
        levels = [ink + lightness * (paper - ink) for ink, paper in zip(_INK, _PAPER, strict=True)]
    else:
        # The palette's middle tones show on both papers; its shades and tints change places.
        lightness = max(lightness, 0.4) if 0.3 <= lightness <= 0.7 else 1 - lightness
        levels = [255 * x for x in colorsys.hls_to_rgb(hue, lightness, saturation)]
    return "#" + bytes(map(round, levels)).hex()


def _negative() -> str:
    """A filter that turns white into the paper and black into the ink, and keeps the hues."""
    ramps = "".join(
        f'<feFunc{channel} type="table" tableValues="{ink / 255:.4f} {paper / 255:.4f}"/>'
        for channel, ink, paper in zip("RGB", _INK, _PAPER, strict=True)
    )
    return (
        f'<filter xmlns="{_NAMESPACES[""]}" id="negative" color-interpolation-filters="sRGB">'
        '<feColorMatrix type="hueRotate" values="180"/>'
        f"<feComponentTransfer>{ramps}</feComponentTransfer></filter>"
    )
