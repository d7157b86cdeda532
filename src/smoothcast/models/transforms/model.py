"""The base of transforms."""

from abc import abstractmethod

from smoothcast.data.panel import Panel
from smoothcast.models.contract import Model
from smoothcast.runtime.settings import Settings


class Wrapped(Settings):
    """The settings of a transform: the model that works inside it."""

    inner: type[Model]
    inner_settings: Settings

    @property
    def family(self) -> type[Model]:
        """The class inside all the transforms."""
        return self.inner_settings.family if isinstance(self.inner_settings, Wrapped) else self.inner


class Transformed(Model[Wrapped]):
    settings_type = Wrapped

    inner: Model

    @property
    def joint(self) -> bool:
        return self.inner.joint

    @abstractmethod
    def inner_panel(self, panel: Panel, index: int) -> Panel:
        """The panel as the inner model sees it at the end of one series."""
