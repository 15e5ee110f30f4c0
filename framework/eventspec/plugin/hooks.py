"""The four hooks. Each returns a dict from the name after `use` to a plugin class."""

import pluggy

hookspec = pluggy.HookspecMarker("eventspec")
hookimpl = pluggy.HookimplMarker("eventspec")


@hookspec
def eventspec_sources() -> object:
    """Offer subclasses of `Source`."""


@hookspec
def eventspec_windows() -> object:
    """Offer subclasses of `Window`."""


@hookspec
def eventspec_steps() -> object:
    """Offer subclasses of `Step`."""


@hookspec
def eventspec_estimators() -> object:
    """Offer subclasses of `Estimator`."""
