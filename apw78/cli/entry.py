"""Chooses the command, and turns whatever ends it into a message and an exit status."""

import argparse
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from apw78.cli import status
from apw78.errors import ModelError, suggest
from apw78.report.page import printable
from apw78.version import __version__

# Each is a module of this package.
COMMANDS = (
    "solve",
    "check",
    "explain",
    "exercise",
    "sweep",
    "run",
    "convert",
    "examples",
)
_FIRST_STEP = "Try: apw78 examples guide | apw78 solve -"
_AS_A_SOLVER = "Pyomo calls it as: apw78 STUB -AMPL [key=value ...]."


def main(argv: Sequence[str] | None = None) -> int:
    """With no `argv`, this is the whole process."""
    if argv is None:
        _prepare_process()
    try:
        code = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
        return code
    except ModelError as error:
        return _fail(str(error), status.BAD_INPUT)
    except MemoryError:
        return _fail("this model needs more memory than there is", status.BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", status.INTERRUPTED)
    except Exception as error:
        if _is_closed_pipe(error):
            _discard_output()
            return status.BROKEN_PIPE
        if os.environ.get("APW78_TRACEBACK"):
            raise
        if isinstance(error, OSError):  # such as a full disk
            _discard_output()
            return _fail(f"apw78: {error}", status.BAD_INPUT)
        advice = "This is a bug in apw78. Set APW78_TRACEBACK=1 to see where it happened."
        return _fail(f"internal error: {error!r}\n{advice}", status.INTERNAL_ERROR)
    finally:
        if argv is None:
            gc.freeze()  # spares the collections at exit


def build_parser(names: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    description = "Nonlinear optimisation from algebraic models, with automatic derivatives."
    parser = argparse.ArgumentParser(
        "apw78", description=description, epilog=f"{_AS_A_SOLVER} {_FIRST_STEP}"
    )
    parser.add_argument("-v", "--version", action="version", version=f"apw78 {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in names:
        module = import_module(f"apw78.cli.{name}")
        # An abbreviated option would stop working on the day that another is added.
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False
        )
        module.configure(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def _run(words: list[str]) -> int:
    if "-AMPL" in words[:2]:
        from apw78.cli import ampl_solver

        return ampl_solver.run([word for word in words if word != "-AMPL"])
    parser = build_parser(words[:1] if words and words[0] in COMMANDS else COMMANDS)
    if not words:
        parser.print_help(sys.stderr)
        return status.BAD_INPUT
    if words[0] == "help":
        words = [*words[1:], "--help"]
    if not words[0].startswith("-") and words[0] not in COMMANDS:
        is_file = os.path.isfile(words[0])
        remedy = f"Try: apw78 solve {words[0]}" if is_file else suggest(words[0], COMMANDS)
        raise ModelError(f"unknown command '{words[0]}'", remedy or "`apw78 --help` lists them.")
    try:
        arguments = _parse(parser, words)
    except SystemExit as stop:  # argparse has printed the help, or what is wrong
        return int(stop.code or 0)
    return arguments.run(arguments)


def _parse(parser: argparse.ArgumentParser, words: list[str]) -> argparse.Namespace:
    arguments, rest = parser.parse_known_args(words)
    if "run" not in arguments:
        parser.error("a command is required")
    for word in rest:
        # argparse overlooks data files that come after an option.
        if word.startswith("-") or not isinstance(getattr(arguments, "data", None), list):
            options = [part.strip("[]") for part in arguments.parser.format_usage().split()]
            nearest = suggest(word, (option for option in options if option.startswith("--")))
            arguments.parser.error(f"unknown argument {word}. {nearest}".rstrip())
        arguments.data.append(word)
    return arguments


def _prepare_process() -> None:
    # Imports make many objects and no garbage: looking for some takes a tenth of a run.
    gc.set_threshold(500_000, 10, 100)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by the caller, who wants only the exit status
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            # A terminal may lack a letter, but a pipe or a file must get them all.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as an invalid argument."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (os.name == "nt" and is_invalid)


def _discard_output() -> None:
    """Python flushes stdout once more at exit, and would complain again."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _fail(message: str, code: int) -> int:
    print(printable(message), file=sys.stderr)
    return code
