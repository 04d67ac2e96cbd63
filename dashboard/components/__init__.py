"""Small parts of the page that act in the browser by themselves, and that show every name as text."""

from .clipboard import Clipping
from .display import Table, asset
from .guides import Findings, Menu
from .shape import ShapeCanvas
from .tab import Tab
from .transfer import Downloader, DropArea

__all__ = ["Clipping", "Downloader", "DropArea", "Findings", "Menu", "ShapeCanvas", "Tab", "Table", "asset"]
