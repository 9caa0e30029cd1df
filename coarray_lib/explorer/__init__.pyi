from ._html import show as show
from ._widget import Explorer as Explorer
