"""The command line. Each command parses its options, calls one analysis and prints."""

from __future__ import annotations

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Callable, Sequence

import typer

from eqmodel import __version__
from eqmodel.cli import designing, estimating, exporting, inspecting, running, solving
from eqmodel.errors import MistakeWarning, ModelError, SolveError, ValidityWarning

app = typer.Typer(
    help="Solve, optimise, derive and verify models written as equations with units.\n\n"
    "The exit status is 0 on success, 2 for bad input, and 1 if there is no solution or a check fails.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "list": solving.list_models,
    "solve": solving.solve,
    "sweep": running.sweep,
    "simulate": running.simulate,
    "annual": running.annual,
    "optimize": designing.optimize,
    "pareto": designing.pareto,
    "sensitivity": estimating.sensitivity,
    "uncertainty": estimating.uncertainty,
    "fit": estimating.fit,
    "show": inspecting.show,
    "check": inspecting.check,
    "derive": inspecting.derive,
    "verify": inspecting.verify,
    "export": exporting.export,
    "study": inspecting.study,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"eqmodel {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version and exit."),
) -> None:
    pass


def launch() -> None:
    """The installed command."""
    # Importing sympy and pint makes a million lasting objects; collecting among them costs a third of a short run.
    gc.set_threshold(500_000, 20, 20)
    atexit.register(gc.freeze)
    main()


def _print_warning(message: Warning | str, *place: object, **more: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. It exits with 0 on success, 1 if there is no solution or a check fails, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            # Each command prints these with its result.
            warnings.simplefilter("ignore", ValidityWarning)
            warnings.simplefilter("once", MistakeWarning)
            warnings.showwarning = _print_warning
            app(arguments, prog_name="eqmodel")
    except ModelError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, SolveError) else 2)
