"""The commands that describe plugins and start projects."""

from typing import Annotated

import typer

from eventspec.cli import console, options


def plugins(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", show_default=False)] = None,
    plugin: options.PluginFiles = None,
    format_: options.OutputFormat = None,
    output: options.OutputFile = None,
    warehouse: options.WarehousePath = None,
    debug: options.Debug = False,
) -> None:
    """List the plugins, or one's parameters, defaults and help."""
    from eventspec.plugin.registry import Registry
    from eventspec.report import plugin_help

    registry = Registry(plugin or [])
    console.warn(registry.problems)
    if name is None:
        console.emit(plugin_help.overview(registry), format_, output)
    elif format_ in (None, "table"):
        offers = plugin_help.named_offers(registry, name)
        console.write("\n".join(map(plugin_help.details, offers)), output)
    else:
        offer = registry.find(plugin_help.named_offers(registry, name)[0].kind, name)
        console.emit(plugin_help.parameters(offer), format_, output)


COMMANDS = (plugins,)
