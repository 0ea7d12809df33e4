"""jackhmmer's flags: those that are honoured, those that cannot change the answer, and those refused."""

import itertools
import math
import os
from dataclasses import replace
from typing import Any

import click

from hypsi.compat.environment import environment_options
from hypsi.core import tuning
from hypsi.core.errors import OptionError
from hypsi.core.options import Options
from hypsi.profile.recipe import choose_recipe


class _Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a finite number", param, ctx)


_POSITIVE, _SCORE, _COUNT = _Number(0, min_open=True), _Number(-1000, 1000), click.IntRange(1)
_FORMATS = click.Choice(("fasta", "embl", "genbank", "ddbj", "uniprot"), case_sensitive=False)
_USUAL_OPENING, _USUAL_EXTENSION, _USUAL_THREADS = 0.02, 0.4, 2
# Each has its type, or None for a switch, its default, and its help.
_HONOURED: dict[str, tuple[Any, Any, str]] = {
    "-N": (_COUNT, 5, "The most rounds."),
    "-o": (str, None, "Write the report here, and not to standard output."),
    "-A": (str, None, "Save the alignment of the included hits: Stockholm, or A3M if the name ends in .a3m."),
    "--tblout": (str, None, "Save a table with a line for each hit."),
    "--domtblout": (str, None, "Save a table with a line for each domain."),
    "--chkhmm": (str, None, "Save each round's model as TEXT-ROUND.hmm."),
    "--chkali": (str, None, "Save each round's alignment as TEXT-ROUND.sto."),
    "--noali": (None, False, "Leave the alignments out of the report."),
    "--notextw": (None, False, "Do not limit the report's width."),
    "--textw": (click.IntRange(120), 120, "The report's width."),
    "--popen": (_Number(0, 0.5, min_open=True, max_open=True), None, "The probability of opening a gap."),
    "--pextend": (_Number(0, 1, min_open=True, max_open=True), None, "The probability of extending one."),
    "--mx": (str, None, "Score with this matrix, and not with hypsi's prior."),
    "--mxfile": (str, None, "The same, with a matrix from a file."),
    "-E": (_POSITIVE, 10.0, "Report sequences up to this E-value."),
    "-T": (_SCORE, None, "Report sequences from this bit score."),
    "--domE": (_POSITIVE, 10.0, "Report domains up to this conditional E-value."),
    "--domT": (_Number(), None, "Report domains from this bit score."),
    "--incE": (_POSITIVE, 0.001, "Include sequences up to this E-value."),
    "--incT": (_SCORE, None, "Include sequences from this bit score."),
    "--incdomE": (_POSITIVE, 0.001, "Include domains up to this conditional E-value."),
    "--incdomT": (_Number(), None, "Include domains from this bit score."),
    "--seq_limit": (_COUNT, None, "Keep only this many of the best sequences."),
    "--max": (None, False, "Score every target in full."),
    "--F1": (
        _Number(0),
        0.02,
        f"The share of random targets that pass the filter, at least {tuning.FILTER_SHARE}.",
    ),
    "--nonull2": (None, False, "Do not correct scores for bias."),
    "-Z": (_Number(1), None, "Give E-values for this many sequences."),
    "--domZ": (_POSITIVE, None, "Give conditional E-values for this many sequences."),
    "--cpu": (click.IntRange(0), None, f"Threads.  [default: HMMER_NCPU, or {_USUAL_THREADS}]"),
}
# These tune stages that hypsi does not have, name what it does anyway, or seed a simulation.
_HARMLESS = (
    dict.fromkeys(("--acc", "--nobias", "--wpb", "--eent", "--hand"))
    | dict.fromkeys(("--F2", "--F3", "--Eft"), _Number(0))
    | dict.fromkeys(("--EmL", "--EmN", "--EvL", "--EvN", "--EfL", "--EfN", "--seed"), click.IntRange(0))
    | dict.fromkeys(("--qformat", "--tformat"), _FORMATS)
)
# These say how HMMER estimates the next round's model.
_OF_LATER_ROUNDS = dict.fromkeys(
    ("--wgsc", "--wblosum", "--wnone", "--eentexp", "--eclust", "--enone", "--pnone", "--plaplace")
) | dict.fromkeys(("--fragthresh", "--wid", "--eset", "--ere", "--esigma", "--eid"), _Number(0))
_EXCLUSIVE = (
    ("-E", "-T"),
    ("--domE", "--domT"),
    ("--incE", "--incT"),
    ("--incdomE", "--incdomT"),
    ("--mx", "--mxfile"),
    ("--textw", "--notextw"),
    ("--max", "--F1"),
)


def _option(flag: str, kind: Any, default: Any = None, text: str | None = None) -> click.Option:
    how: dict[str, Any] = (
        {"is_flag": True}
        if kind is None
        else {"type": kind, "default": default, "show_default": bool(default)}
    )
    return click.Option([flag, flag.lstrip("-")], help=text, hidden=text is None, **how)


FLAGS: list[click.Parameter] = [
    *(_option(flag, *about) for flag, about in _HONOURED.items()),
    *(_option(flag, kind) for flag, kind in (_HARMLESS | _OF_LATER_ROUNDS).items()),
    click.Argument(["seqfile"]),
    click.Argument(["seqdb"]),
]


class JackhmmerCommand(click.Command):
    """As in HMMER, a long flag may be cut to any start that is its alone."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {flag: each for each in FLAGS if isinstance(each, click.Option) for flag in each.opts}
        words, spelt = iter(args), []
        for word in words:
            if word == "--":
                spelt += [word, *words]
                break
            flag, equals, value = word.partition("=")
            if flag.startswith("--") and flag not in options:
                # This one is AlphaFold 3's addition, and does not make HMMER's --se ambiguous.
                fitting = [each for each in options if each.startswith(flag) and each != "--seq_limit"]
                fitting = fitting or [each for each in options if each.startswith(flag)]
                if len(fitting) > 1:
                    raise OptionError(f"{flag} is ambiguous: it could be {' or '.join(fitting)}")
                flag = fitting[0] if fitting else flag
            spelt.append(flag + equals + value)
            if flag in options and not options[flag].is_flag and not equals:
                spelt += itertools.islice(words, 1)
        return super().parse_args(ctx, spelt)


def check_flags(context: click.Context) -> None:
    def given(flag: str) -> bool:
        return context.get_parameter_source(flag.lstrip("-")) is click.core.ParameterSource.COMMANDLINE

    for one, other in _EXCLUSIVE:
        if given(one) and given(other):
            raise OptionError(f"{one} and {other} cannot be given together")
    if context.params["N"] > 1 and (refused := list(filter(given, _OF_LATER_ROUNDS))):
        raise OptionError(
            f"hypsi jackhmmer does not support {', '.join(refused)} with more than one round: "
            "it weighs rows and estimates models in its own way"
        )


def options_from(flags: dict[str, Any]) -> Options:
    """Thresholds in bits are left out, since their E-values depend on the database."""
    options = Options(
        iterations=flags["N"],
        max_hits=flags["seq_limit"],
        matrix=flags["mx"] or flags["mxfile"],
        seeding="none" if flags["max"] else Options.seeding,
        bias_correction=not flags["nonull2"],
        sum_domains=True,
        database_sequences=flags["Z"] and round(flags["Z"]),
        threads=max(_threads(flags["cpu"]), 1),
        **environment_options(),
    )
    if flags["popen"] is None and flags["pextend"] is None:
        return options
    opening, extension = flags["popen"] or _USUAL_OPENING, flags["pextend"] or _USUAL_EXTENSION
    # The inverse of Recipe.uniform_transitions.
    first = -math.log(opening * (1 - extension) / (1 - 2 * opening))
    if first < -math.log(extension):
        raise OptionError("--popen and --pextend make a gap's first letter cheaper than its others")
    unit = choose_recipe(options).matrix.scale
    return replace(
        options, gap_open=(first + math.log(extension)) / unit, gap_extend=-math.log(extension) / unit
    )


def _threads(asked: int | None) -> int:
    setting = os.environ.get("HMMER_NCPU", "").strip() or str(_USUAL_THREADS)
    if asked is None and not setting.isdecimal():
        raise OptionError(f"HMMER_NCPU must be a whole number, not {setting!r}")
    return int(setting) if asked is None else asked
