"""The book's live figure, for notebooks. `Explorer` needs anywidget, and `show` does not."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
