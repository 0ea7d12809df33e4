"""psiblast's flags: those that hypsi takes, those that it ignores, and those that it refuses."""

import math
import re
from typing import Any

import click

from hypsi.core.errors import OptionError, warn
from hypsi.core.options import Options
from hypsi.core.version import __version__
from hypsi.io.profiles.blast_matrices import BLAST_MATRICES, USUAL_MATRIX
from hypsi.profile.matrix import load_matrix
from hypsi.profile.seg import Seg

# Ends a search "until convergence" that swings between two sets of hits.
MOST_ROUNDS = 100
_LONGEST_WORD = 4

_SHORTCUT = "it tunes a shortcut of BLAST's that hypsi does not take"
# Each flag: whether it has a value, and why it cannot matter.
_IGNORED = {
    "xdrop_ungap": (True, _SHORTCUT),
    "xdrop_gap": (True, _SHORTCUT),
    "xdrop_gap_final": (True, _SHORTCUT),
    "gap_trigger": (True, _SHORTCUT),
    "window_size": (True, _SHORTCUT),
    "mt_mode": (True, "hypsi shares out the work itself"),
    "use_sw_tback": (False, "alignments always come from posterior decoding"),
    "show_gis": (False, "identifiers are printed as the database has them"),
    "parse_deflines": (False, "the first word of a header is always its identifier"),
}
_QUERY_FLAGS, _MSA_FLAGS = ("query", "query_loc"), ("in_msa", "msa_master_idx", "ignore_msa_master")
_EXCLUSIVE = [
    (("db",), ("subject",)),
    (_QUERY_FLAGS, (*_MSA_FLAGS, "in_pssm")),
    (_MSA_FLAGS, ("in_pssm",)),
    (("msa_master_idx",), ("ignore_msa_master",)),
    (("max_target_seqs",), ("num_descriptions", "num_alignments")),
]


def _flag(name: str, kind: Any, metavar: str, text: str, default: Any = None) -> click.Option:
    return click.Option(
        [f"-{name}", name], type=kind, metavar=metavar, help=text, default=default, show_default=True
    )


def _switch(name: str, text: str) -> click.Option:
    return click.Option([f"-{name}", name], is_flag=True, help=text)


def _show_version(context: click.Context, parameter: click.Parameter, asked: bool) -> None:
    if asked:
        click.echo(f"psiblast: {__version__}+hypsi")
        context.exit()


_FROM_0, _FROM_1 = click.IntRange(0), click.IntRange(1)
FLAGS: list[click.Parameter] = [
    _flag("query", str, "FILE", "Query sequences.  [default: standard input]"),
    _flag("query_loc", str, "START-STOP", "Search with this part of each query, counted from 1."),
    _flag("in_msa", str, "FILE", "Start from an alignment."),
    _flag("msa_master_idx", _FROM_1, "N", "The alignment's master row.  [default: 1]"),
    _switch("ignore_msa_master", "Leave the master row's residues out of the first profile."),
    _flag("in_pssm", str, "FILE", "Start from a checkpoint, PSSM or HMM."),
    _flag("db", str, "NAME", "A BLAST, packed or FASTA database."),
    _flag("subject", str, "FILE", "Target sequences, in place of -db."),
    _flag("out", str, "FILE", "Where the report goes.", "-"),
    _flag("outfmt", str, "FORMAT", "0, 5, 6, 7 or 10; the last three may name their columns.", "0"),
    _flag("evalue", float, "E", "Report hits up to this E-value.", 10.0),
    _flag("num_iterations", _FROM_0, "N", "Rounds; 0 runs until convergence.", 1),
    _flag("inclusion_ethresh", float, "E", "Build the next profile from hits up to this E-value.", 0.002),
    _flag("out_pssm", str, "PATH", "Save the profile as an ASN.1 checkpoint."),
    _flag("out_ascii_pssm", str, "PATH", "Save the profile as an ASCII PSSM."),
    _switch("save_pssm_after_last_round", "Always on: saved profiles hold the last round's hits."),
    _switch("save_each_pssm", "Also save each round's profile, as PATH.1, PATH.2 and so on."),
    _flag("matrix", str, "NAME", f"Substitution matrix.  [default: {USUAL_MATRIX}]"),
    _flag("gapopen", float, "X", "Cost of opening a gap.  [default: by matrix; 11 for BLOSUM62]"),
    _flag("gapextend", float, "X", "Cost of each gap position.  [default: by matrix; 1 for BLOSUM62]"),
    _flag("word_size", click.IntRange(2), "N", "Seed with words of this length."),
    _flag("threshold", click.FloatRange(0), "X", "Seed with words that score at least this."),
    _flag("pseudocount", click.FloatRange(0), "X", "Weight of the prior; 0 is automatic.", 0),
    _flag("comp_based_stats", str, "MODE", "0 or F: no correction for composition. 1, 2, 3, D, T: on.", "2"),
    _flag("seg", str, "SEG", "Mask the query's low complexity: yes, no or 'WINDOW LOCUT HICUT'.", "no"),
    _switch("lcase_masking", "Mask the query's lower-case letters."),
    _flag("soft_masking", bool, "BOOLEAN", "Masks are always hard, so true needs a query without them."),
    _flag("dbsize", _FROM_0, "N", "Give E-values for a database of N residues."),
    _flag("max_target_seqs", _FROM_1, "N", "Cut each report to N hits.  [default: 500]"),
    _flag("num_descriptions", _FROM_0, "N", "One-line hits in -outfmt 0.  [default: 500]"),
    _flag("num_alignments", _FROM_0, "N", "Aligned hits.  [default: 250 in -outfmt 0]"),
    _flag("max_hsps", _FROM_1, "N", "Report at most N domains of each hit."),
    _flag("qcov_hsp_perc", click.FloatRange(0, 100), "P", "Report domains that cover P% of the query.", 0),
    _flag("line_length", _FROM_1, "N", "Letters in a line of an alignment.", 60),
    _flag("num_threads", _FROM_1, "N", "Threads. The results do not depend on it.", 1),
    click.Option(["-resume", "--resume"], is_flag=True, help="Finish the -out of a run that was stopped."),
    click.Option(["-scheduler", "--scheduler"], metavar="ADDRESS", help="Use this Dask scheduler's workers."),
    click.Option(
        ["-version"], is_flag=True, expose_value=False, callback=_show_version, help="Show the version."
    ),
    *(
        click.Option([f"-{name}", name], is_flag=not valued, hidden=True)
        for name, (valued, _) in _IGNORED.items()
    ),
]


class PsiblastCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # click would read an unknown -remote as the letters -r -e -m..., and name only the first.
        known = {name: o for o in self.get_params(ctx) if isinstance(o, click.Option) for name in o.opts}
        words = iter(args)
        for word in words:
            name, equals, _ = word.partition("=")
            if name not in known:
                kind = "flag" if name.startswith("-") else "argument"
                raise click.UsageError(f"hypsi psiblast does not support the {kind} {name}", ctx)
            if not known[name].is_flag and not equals:
                next(words, None)
        return super().parse_args(ctx, args)


def check_flags(flags: dict[str, Any]) -> None:
    """Refuse what psiblast refuses, and warn of flags that do nothing."""
    given = {name for name, value in flags.items() if value is not None and value is not False}
    for these, those in _EXCLUSIVE:
        if given.intersection(these) and given.intersection(those):
            pair = [min(given.intersection(names)) for names in (these, those)]
            raise OptionError(f"-{pair[0]} cannot be used with -{pair[1]}")
    if given.intersection(_MSA_FLAGS) and "in_msa" not in given:
        raise OptionError(f"-{min(given.intersection(_MSA_FLAGS))} needs -in_msa")
    if not given & {"db", "subject"}:
        raise OptionError("give the targets with -db or -subject")
    for name, value in flags.items():
        if isinstance(value, float) and not (0 <= value < math.inf):
            raise OptionError(f"-{name} must be a finite number, and not negative")
        if value == 0 and name in ("evalue", "inclusion_ethresh", "gapextend"):
            raise OptionError(f"-{name} must be above 0")
    masks = flags["lcase_masking"] or seg_settings(flags["seg"]) is not None
    if masks and given & {"in_msa", "in_pssm"}:
        warn("-seg and -lcase_masking are ignored: they mask sequences, and the query is a profile")
    elif masks and flags["soft_masking"]:
        raise OptionError("hypsi psiblast does not support -soft_masking true: its masks are hard")
    for name in sorted(given.intersection(_IGNORED)):
        warn(f"-{name} is ignored: {_IGNORED[name][1]}")


def options_from(flags: dict[str, Any], *, usual_scoring: bool = True) -> Options:
    """Without `usual_scoring`, a matrix or gap cost that no flag names is left to the query profile."""
    matrix = flags["matrix"] or (USUAL_MATRIX if usual_scoring else None)
    costs = {
        "gap_open": flags["gapopen"],
        "gap_extend": flags["gapextend"],
        "word_threshold": flags["threshold"] or None,
    }
    if matrix and (blast := BLAST_MATRICES.get(matrix.upper())):
        usual = {"gap_open": blast.gap_open, "gap_extend": blast.gap_extend}
        # Biopython's BLOSUM80 is in thirds of a bit, and BLAST's in halves. The others agree.
        units = round(blast.scale / load_matrix(matrix).scale, 2)
        costs = usual | {name: cost for name, cost in costs.items() if cost is not None}
        costs = {name: cost * units for name, cost in costs.items()}
    if flags["comp_based_stats"].upper() not in ("0", "F", "1", "2", "3", "D", "T"):
        raise OptionError("-comp_based_stats must be 0, F, 1, 2, 3, D or T")
    if (flags["word_size"] or 0) > _LONGEST_WORD:
        raise OptionError(f"-word_size must be at most {_LONGEST_WORD}")
    return Options(
        iterations=flags["num_iterations"] or MOST_ROUNDS,
        evalue=flags["evalue"],
        inclusion_evalue=flags["inclusion_ethresh"],
        matrix=matrix,
        pseudocount=flags["pseudocount"] or None,
        seeding="words" if flags["word_size"] or flags["threshold"] else Options.seeding,
        word_size=flags["word_size"] or Options.word_size,
        bias_correction=flags["comp_based_stats"].upper() not in ("0", "F"),
        database_size=flags["dbsize"] or None,
        threads=flags["num_threads"],
        **costs,
    )


def seg_settings(text: str) -> Seg | None:
    if text.lower() in ("yes", "no"):
        return Seg() if text.lower() == "yes" else None
    try:
        window, trigger, extension = text.split()
        seg = Seg(int(window), float(trigger), max(float(trigger), float(extension)))
        if seg.window > 1 and seg.trigger >= 0:
            return seg
    except ValueError:
        pass
    raise OptionError("-seg must be yes, no, or a window and two cutoffs such as '12 2.2 2.5'")


def query_range(text: str | None) -> slice:
    if text is None:
        return slice(0, None)
    ends = re.fullmatch(r"\s*([0-9]{1,18})-([0-9]{1,18})\s*", text)
    if not ends or not 1 <= int(ends[1]) <= int(ends[2]):
        raise OptionError("-query_loc must be START-STOP, counted from 1, such as 20-150")
    return slice(int(ends[1]) - 1, int(ends[2]))
