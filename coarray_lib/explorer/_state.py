"""A scene as the explorer's address has it: array=0,1,4,6&doas=-20,35&snr=10&snapshots=500.

Sources of unequal power have an SNR each, and a spacing other than 0.5 comes last.
"""

import contextlib
import re
import warnings

import numpy as np

import coarray_lib as ca
from coarray_lib import _values
from coarray_lib._base import checks
from coarray_lib.paper.scene import checked_scene

# Each view, and what it needs of a scene beyond the limits below.
VIEWS: dict[str, tuple[str, ...]] = {
    "full": (),
    "small": (),
    "coarray": (),
    "floor": (),
    "resolution": ("two sources",),
    "delay": ("one source",),
    "steering": ("one source",),
    "beamwidth": ("one source", "evenly spaced sensors"),
    "grating": ("one source",),
    "thinning": ("one source", "an inner sensor and a free place for it"),
    "eigenvalues": (),
    "music": ("two sources", "fewer sources than sensors"),
    "roots": ("fewer sources than sensors", "an aperture of at most 60"),
    "limit": (),
    "augmentations": ("no more sources than coarray MUSIC can find", "an aperture of at most 60"),
    "bound": (),
}
# js/state/scene.js has the same.
LIMITS = {
    "sensors": 24,
    "aperture": 200,
    "position": 100_000,
    "leastSpacing": 0.01,
    "spacing": 10,
    "sources": 64,
    "snr": 100,
    "snapshots": 1_000_000,
}
OPENING = "array=0,1,4,6&doas=-50,-25,0,25,50&snr=10&snapshots=500"
# Those of js/math/families.js.
_FAMILIES = ("ula", "nested", "coprime", "mra", "wichmann", "super-nested", "thinned-coprime")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,\s_]\d{3})+")


def write_address(scene: ca.Scene, snapshots: int, view: str = "full") -> str:
    """Raises a `ValueError` for what this view of the explorer cannot show."""
    array = checked_scene(scene, imperfect=True).array
    snapshots = checks.whole_number("snapshots", snapshots, 1, int(LIMITS["snapshots"]))
    order = np.argsort(scene.doas)
    doas = [_rounded(doa) for doa in np.rad2deg(scene.doas[order])]
    snrs = [_rounded(snr) for snr in 10 * np.log10(scene.powers[order] / scene.noise_power)]
    if not isinstance(view, str) or view not in VIEWS:
        raise ValueError(f"view must be one of {', '.join(VIEWS)}; got {checks.shown(view)}")
    rules = {
        "no errors, coupling or correlation": scene.ideal() is scene,
        "a spacing of {leastSpacing} to {spacing} wavelengths": (
            LIMITS["leastSpacing"] <= array.spacing <= LIMITS["spacing"]
        ),
        "at most {sensors} sensors": array.sensors <= LIMITS["sensors"],
        "an aperture of at most {aperture}": array.aperture <= LIMITS["aperture"],
        "positions within ±{position:,}": np.abs(array.positions).max() <= LIMITS["position"],
        "at most {sources} sources": scene.sources <= LIMITS["sources"],
        "directions between -90° and 90°": np.abs(doas).max() < 90,
        "directions that differ within ten decimals": len(set(doas)) == scene.sources,
        "SNRs within ±{snr} dB": np.abs(snrs).max() <= LIMITS["snr"],
    }
    rules |= {f"{need} in the view of {view}": _has(scene, need) for need in VIEWS[view]}
    broken = [rule.format(**LIMITS) for rule, kept in rules.items() if not kept]
    if broken:
        raise ValueError(f"for the explorer, scene must have {' and '.join(broken)}; got {scene}")
    if len(set(snrs)) == 1:
        snrs = snrs[:1]
    address = f"array={_array_text(array)}&doas={_text(*doas)}&snr={_text(*snrs)}"
    address += f"&snapshots={snapshots}"
    return address if array.spacing == 0.5 else f"{address}&spacing={_text(array.spacing)}"


def read_address(address: str) -> tuple[ca.Scene, int]:
    """The scene and the snapshots. A key that is left out keeps its opening value."""
    parts = (part.partition("=") for part in f"{OPENING}&spacing=0.5&{address}".split("&"))
    given = {key: text for key, _, text in parts}
    if sorted(given) != ["array", "doas", "snapshots", "snr", "spacing"]:
        raise ValueError(f"an address must be written like {OPENING}; got {checks.shown(address)}")
    with warnings.catch_warnings(action="ignore"):  # the figure itself speaks of aliasing
        array = ca.parse_array(given["array"], _values.number(given["spacing"], "spacing"))
    doas = np.deg2rad(_values.numbers(given["doas"], "doas"))
    snrs = np.array(_values.numbers(given["snr"], "snr"))
    if len(snrs) not in {1, len(doas)}:
        raise ValueError(
            f"snr must be one number, or one for each of the {len(doas)} doas; got {len(snrs)}"
        )
    scene = ca.Scene.from_snr(array, doas, snrs.min(), powers=10 ** ((snrs - snrs.min()) / 10))
    count = given["snapshots"]
    if _THOUSANDS.fullmatch(count):
        count = re.sub(r"\D", "", count)
    return scene, checks.whole_number("snapshots", _values.number(count, "snapshots"))


def or_opening(scene: ca.Scene | None) -> ca.Scene:
    return read_address(OPENING)[0] if scene is None else scene


def _has(scene: ca.Scene, need: str) -> bool:
    array = scene.array
    return {
        "one source": scene.sources == 1,
        "two sources": scene.sources == 2,
        "fewer sources than sensors": scene.sources < array.sensors,
        "no more sources than coarray MUSIC can find": scene.sources <= array.max_sources,
        "evenly spaced sensors": array.reduced.aperture == array.sensors - 1,
        "an inner sensor and a free place for it": 3 <= array.sensors <= array.aperture,
        "an aperture of at most 60": array.aperture <= 60,
    }[need]


def _array_text(array: ca.LinearArray) -> str:
    """The family's name, if the figure knows it and it is not merely a user's label."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        member = ca.parse_array(array.name, array.spacing)
        if member.name.partition(":")[0] in _FAMILIES and member == array:
            return member.name
    return ",".join(map(str, sorted(array.positions)))


def _rounded(value: float) -> float:
    """Without what the way through radians or powers has added."""
    return round(float(value), 10) + 0.0


def _text(*values: float) -> str:
    return ",".join(np.format_float_positional(value, trim="-") for value in values)
