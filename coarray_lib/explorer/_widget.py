"""The explorer as a Jupyter widget."""

from typing import Any

import coarray_lib as ca
from coarray_lib.explorer import _bundle, _html, _state

try:
    import anywidget
    import traitlets
except ModuleNotFoundError as error:
    raise ImportError(
        "Explorer needs the package anywidget (pip install anywidget); "
        "explorer.show draws the same figure without it"
    ) from error


class Explorer(anywidget.AnyWidget):
    """The figure of `show`, with the same arguments, whose scene is shared with Python.

    Attributes
    ----------
    scene : Scene
        What is on the screen. Assign to it to show another, or follow it with
        ``explorer.observe(function, "scene")``. A scene from the screen has its sensors and
        directions in ascending order, and its weakest source has power 1.
    snapshots : int
        The number of snapshots on the screen, which works in the same way.

    Examples
    --------
    >>> from coarray_lib.explorer import Explorer
    >>> explorer = Explorer(ca.Scene.from_snr(ca.mra(4), [-0.3, 0.6], snr_db=0))
    >>> explorer.snapshots = 200
    >>> explorer.scene.sources, explorer.snapshots
    (2, 200)
    """

    _esm = f"export default {_bundle.script('widget.js')};"
    _css = _bundle.style_sheet()

    scene: Any = traitlets.Any()
    snapshots: Any = traitlets.Any()
    # The browser sees only these two.
    _address = traitlets.Unicode().tag(sync=True)
    _view = traitlets.Unicode().tag(sync=True)

    def __init__(
        self, scene: ca.Scene | None = None, snapshots: int = 500, *, view: str = "full"
    ) -> None:
        scene = _state.or_opening(scene)
        address = _state.write_address(scene, snapshots, view)
        super().__init__(_address=address, _view=view)
        self._take(scene, snapshots)
        self.observe(self._from_browser, "_address")
        self.observe(self._to_browser, ["scene", "snapshots"])

    @traitlets.validate("scene", "snapshots")
    def _refuse_what_cannot_be_shown(self, proposal: Any) -> Any:
        both = {"scene": self.scene, "snapshots": self.snapshots}
        both[proposal["trait"].name] = proposal["value"]
        _state.write_address(both["scene"], both["snapshots"], self._view)
        return proposal["value"]

    def _take(self, scene: ca.Scene, snapshots: int) -> None:
        """Set both before any observer hears of either."""
        with self.hold_trait_notifications():
            self.scene = scene
            self.snapshots = snapshots

    def _from_browser(self, _: object) -> None:
        if self._address != _state.write_address(self.scene, self.snapshots):
            self._take(*_state.read_address(self._address))

    def _to_browser(self, _: object) -> None:
        address = _state.write_address(self.scene, self.snapshots)
        # The browser may spell the same scene in another way, and must not be corrected in a drag.
        if address != _state.write_address(*_state.read_address(self._address)):
            self._address = address

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """With a form for where no kernel runs, such as the book's site."""
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        return data | {"text/html": _html.standalone(self._address, self._view)}, metadata
