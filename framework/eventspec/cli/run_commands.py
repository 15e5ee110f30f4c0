"""The commands that work through specs."""

from typing import Annotated

import typer

from eventspec.cli import console, options
from eventspec.errors import EventspecError


def run(
    context: typer.Context,
    specs: options.Specs,
    var: options.Variables = None,
    plugin: options.PluginFiles = None,
    attach: options.Attached = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Reuse nothing from earlier runs.")
    ] = False,
    warehouse: options.WarehousePath = None,
    lock_timeout: options.LockTimeout = None,
    debug: options.Debug = False,
) -> None:
    """Run studies, store them and check them."""
    from eventspec.cli.progress import showing_progress
    from eventspec.cli.specs import find_specs
    from eventspec.report.summary import summarise

    project = options.open_project(options.open_warehouse(warehouse, lock_timeout), plugin, attach)
    status = 0
    for spec, variables in find_specs(specs, options.spec_values("--var", var)).items():
        try:
            with showing_progress() as progress:
                stored, crashes = project.run(project.plan(spec, variables), progress, fresh=fresh)
        except EventspecError as error:
            console.report(error, debug=context.obj["debug"])
            status = max(status, error.exit_status)
            continue
        for crash in crashes:
            console.report(crash, debug=context.obj["debug"])
        console.warn(stored.warnings)
        console.write(summarise(stored), None)
        status = max(status, 3 if crashes else 0 if stored.passed else 1)
    console.warn(project.registry.problems)
    raise typer.Exit(status)


COMMANDS = (run,)
