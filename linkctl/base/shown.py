"""The base of every public result, by which it shows itself, plots itself and lists its caveats."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from linkctl.base.caveats import texts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Shown:
    """A subclass has `caveats`, names its module of views/results/ in `view`, and as a dataclass sets `repr=False`."""

    view: ClassVar[str]
    # No layer may import the views above it, so the package's root hands them down.
    _views: ClassVar[Callable[[], Any]]

    @property
    def notes(self) -> Sequence[str]:
        """The texts of the `caveats`, warnings first."""
        return texts(getattr(self, "caveats", ()))

    def plot(self) -> "Figure":
        """The charts of this result's report, as one Matplotlib figure."""
        figure: Figure = Shown._views().as_figure(self)
        return figure

    def __repr__(self) -> str:
        return str(Shown._views().as_text(self))

    def _repr_html_(self) -> str:
        return str(Shown._views().as_html(self))
