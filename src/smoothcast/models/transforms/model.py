"""The base of transforms."""

from abc import abstractmethod
from dataclasses import replace

from smoothcast.data.panel import Cutoffs, Panel
from smoothcast.models.contract import FitRequest, Model, Sampling, State
from smoothcast.runtime.settings import Settings


class Wrapped(Settings):
    """The settings of a transform: the model that works inside it."""

    inner: type[Model]
    inner_settings: Settings

    @property
    def family(self) -> type[Model]:
        """The class inside all the transforms."""
        return self.inner_settings.family if isinstance(self.inner_settings, Wrapped) else self.inner


def inner_state(state: State) -> State:
    """Of a transform that stores values of its own beside it."""
    return State(state.values["inner"], state.arrays)


def inner_request(request: FitRequest, panel: Panel) -> FitRequest:
    """On the transformed `panel`, going on from the inner model of any earlier fit."""
    start = request.start and request.start._replace(state=inner_state(request.start.state))
    return replace(request, panel=panel, moments=None, start=start)


class Transformed(Model[Wrapped]):
    settings_type = Wrapped

    inner: Model

    @property
    def joint(self) -> bool:
        return self.inner.joint

    def sampling(self, panel: Panel, cutoffs: Cutoffs) -> Sampling | None:
        return self.inner.sampling(panel, cutoffs)

    @abstractmethod
    def inner_panel(self, panel: Panel, index: int) -> Panel:
        """The panel as the inner model sees it at the end of one series."""
