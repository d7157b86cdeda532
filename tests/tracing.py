"""Keep coverage's tracer out of libraries that never call our code, since it slows them up to threefold."""

import sys
from functools import wraps
from importlib.machinery import SourceFileLoader


def untraced(function, when=lambda *arguments: True):
    @wraps(function)
    def call(*arguments, **keywords):
        tracer = sys.gettrace()
        sys.settrace(None if when(*arguments) else tracer)
        try:
            return function(*arguments, **keywords)
        finally:
            sys.settrace(tracer)

    return call


def spare_libraries():
    """Their imports, numba's compiler and Hydra's composition."""
    SourceFileLoader.exec_module = untraced(
        SourceFileLoader.exec_module, when=lambda loader, module: "site-packages" in loader.path
    )
    import hydra
    from numba.core.dispatcher import Dispatcher
    from omegaconf import OmegaConf

    Dispatcher.compile = untraced(Dispatcher.compile)
    hydra.compose = untraced(hydra.compose)
    OmegaConf.to_container = staticmethod(untraced(OmegaConf.to_container))
