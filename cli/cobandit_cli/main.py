"""The `cobandit` command: its subcommands, and the handling of their errors.

Every module named here is imported at each start, so each delays its slow imports to its commands.
"""

import os
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from cobandit_cli import (
    campaign,
    campaign_results,
    catalogue,
    db,
    decision,
    evaluate,
    events,
    export,
    health,
    import_log,
    key,
    protos,
    recommend,
    replay,
    rules,
    serve,
    simulate,
    task,
)
from cobandit_cli.failure import report

app = typer.Typer(add_completion=False, rich_markup_mode=None)

app.command("serve")(serve.serve)
app.command("compile")(serve.compile_models)
app.command("simulate")(simulate.simulate)
app.command("replay")(replay.replay)
app.command("evaluate")(evaluate.evaluate)
campaign.app.command("actions")(campaign_results.actions)
campaign.app.command("stats")(campaign_results.stats)
campaign.app.command("history")(rules.history)
app.add_typer(campaign.app, name="campaign")
app.add_typer(task.app, name="task")
app.add_typer(decision.app, name="decision")
app.add_typer(catalogue.app, name="catalogue")
app.add_typer(rules.app, name="rules")
app.add_typer(events.app, name="events")
app.command("recommend")(recommend.recommend)
app.command("import")(import_log.import_log)
app.command("export")(export.export)
app.add_typer(key.app, name="key")
app.add_typer(db.app, name="db")
app.command("health")(health.health)
app.command("protos")(protos.protos)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cobandit {version('cobandit')}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def _cobandit(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Print the version and exit."),
    ] = False,
) -> None:
    """A decision service for recommenders, whose tasks learn from each other."""


def _name_variables(group: Any, prefix: str) -> None:
    """Gives each flag that names no environment variable one like COBANDIT_TASK_SHOW_NEAREST."""
    for name, command in getattr(group, "commands", {}).items():
        stem = f"{prefix}_{name}".upper().replace("-", "_")
        for parameter in command.params:
            if parameter.param_type_name == "option" and parameter.envvar is None:
                flag = max(parameter.opts, key=len).lstrip("-")
                parameter.envvar = f"{stem}_{flag.upper().replace('-', '_')}"
                # One line of help states the rule, which reads better than a name at each flag.
                parameter.show_envvar = False
                command.epilog = f"A flag that shows no variable above reads {stem}_<FLAG>."
        _name_variables(command, stem)


def command_line() -> Any:
    """The tree of commands, ready to parse arguments."""
    root = typer.main.get_command(app)
    _name_variables(root, "cobandit")
    return root


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status."""
    # gRPC would log each failed handshake beside our one line about it.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        root = command_line()
        with root.make_context("cobandit", words) as context:
            root.invoke(context)
        sys.stdout.flush()
    except typer.Exit as end:
        return end.exit_code
    except BrokenPipeError:
        # The reader, such as `head`, has closed the pipe. Python would complain at its last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (Exception, KeyboardInterrupt) as error:
        if sys.flags.dev_mode:
            raise
        return report(error)
    return 0
