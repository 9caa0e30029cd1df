"""An explorer as HTML, which needs no kernel once it is shown."""

import html
from dataclasses import dataclass

import coarray_lib as ca
from coarray_lib.explorer import _bundle, _state


def element(address: str, view: str, *, follow_address: bool = False) -> str:
    """The place of an explorer, with the still picture that the script replaces."""
    from coarray_lib.explorer._still import still

    scene, snapshots = _state.read_address(address)
    address = html.escape(_state.write_address(scene, snapshots, view))
    follows = " data-follow-address" if follow_address else ""
    picture = still(scene, snapshots, view)
    return f'{_bundle.MARK} data-view="{view}" data-scene="{address}"{follows}>{picture}</div>'


def standalone(address: str, view: str) -> str:
    return _bundle.with_own_files(element(address, view))


@dataclass(frozen=True)
class _Shown:
    address: str
    view: str

    def _repr_html_(self) -> str:
        return standalone(self.address, self.view)

    def __repr__(self) -> str:
        return f"explorer.html#{self.address}"


def show(scene: ca.Scene | None = None, snapshots: int = 500, *, view: str = "full") -> object:
    """A live figure of a scene, to end a notebook's cell with. It hands nothing back to Python.

    Parameters
    ----------
    scene
        With any powers and spacing, but no errors, coupling or correlation. By default, five
        sources before four sensors.
    snapshots
        The number of snapshots, N.
    view
        ``"full"``, or one of the parts ``"small"``, ``"coarray"``, ``"floor"`` and
        ``"resolution"``, or a figure with one thing to drag: ``"delay"``, ``"steering"``,
        ``"beamwidth"``, ``"grating"``, ``"thinning"``, ``"eigenvalues"``, ``"music"``,
        ``"roots"``, ``"limit"``, ``"augmentations"`` or ``"bound"``. The explorer's page says what
        each shows. A view that cannot show the scene raises a `ValueError` that says why.

    Examples
    --------
    Outside a notebook, the figure prints as its address in the book.

    >>> from coarray_lib import explorer
    >>> array = ca.parse_array("mra:8", spacing=0.4)
    >>> scene = ca.Scene.from_snr(array, np.deg2rad([-20, 25]), snr_db=0, powers=[10, 1])
    >>> explorer.show(scene, snapshots=200)
    explorer.html#array=mra:8&doas=-20,25&snr=10,0&snapshots=200&spacing=0.4
    """
    return _Shown(_state.write_address(_state.or_opening(scene), snapshots, view), view)
