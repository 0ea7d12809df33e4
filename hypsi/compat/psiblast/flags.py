"""psiblast's flags: those that hypsi takes, those that it ignores, and those that it refuses."""

import math
from typing import Any

import click

from hypsi.core.errors import OptionError, warn
from hypsi.core.selectors import SELECTORS
from hypsi.core.version import __version__
from hypsi.io.profiles.blast_matrices import USUAL_MATRIX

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
    "sum_stats": (True, "each alignment has its own E-value"),
}
_REFUSED = {
    **dict.fromkeys(("-remote", "-entrez_query"), "NCBI's servers do not run hypsi"),
    **dict.fromkeys(("-ipglist", "-negative_ipglist"), "hypsi reads no index of identical protein groups"),
    **dict.fromkeys(("-import_search_strategy", "-export_search_strategy"), "they hold BLAST's own settings"),
    "-phi_pattern": "PHI-BLAST has statistics of its own",
}
_DATABASE_FLAGS = ("db", "db_soft_mask", "db_hard_mask", *SELECTORS)
_QUERY_FLAGS, _MSA_FLAGS = ("query", "query_loc"), ("in_msa", "msa_master_idx", "ignore_msa_master")
_EXCLUSIVE = [
    (_DATABASE_FLAGS, ("subject", "subject_loc")),
    (_QUERY_FLAGS, (*_MSA_FLAGS, "in_pssm")),
    (_MSA_FLAGS, ("in_pssm",)),
    (("msa_master_idx",), ("ignore_msa_master",)),
    (("max_target_seqs",), ("num_descriptions", "num_alignments")),
    (("culling_limit",), ("best_hit_overhang", "best_hit_score_edge")),
    (("db_soft_mask",), ("db_hard_mask",)),
]


def _flag(name: str, kind: Any, metavar: str, text: str, default: Any = None) -> click.Option:
    return click.Option(
        [f"-{name}", name], type=kind, metavar=metavar, help=text, default=default, show_default=True
    )


def _switch(name: str, text: str) -> click.Option:
    return click.Option([f"-{name}", name], is_flag=True, help=text)


def _show_version(context: click.Context, parameter: click.Parameter, asked: bool) -> None:
    if asked:
        click.echo(f"psiblast: {__version__}+hypsi\n Package: hypsi {__version__}")
        context.exit()


_FROM_0, _FROM_1, _ORDER = click.IntRange(0), click.IntRange(1), click.IntRange(0, 4)
_BELOW_HALF = click.FloatRange(0, 0.5, min_open=True, max_open=True)
FLAGS: list[click.Parameter] = [
    _flag("query", str, "FILE", "Query sequences.  [default: standard input]"),
    _flag("query_loc", str, "START-STOP", "Search with this part of each query, counted from 1."),
    _flag("in_msa", str, "FILE", "Start from an alignment."),
    _flag("msa_master_idx", _FROM_1, "N", "The alignment's master row.  [default: 1]"),
    _switch("ignore_msa_master", "Leave the master row's residues out of the first profile."),
    _flag("in_pssm", str, "FILE", "Start from a checkpoint, PSSM or HMM."),
    _flag("db", str, "NAME", "A BLAST, packed or FASTA database."),
    _flag("subject", str, "FILE", "Target sequences, in place of -db."),
    _flag("subject_loc", str, "START-STOP", "Search this part of each -subject."),
    *(_flag(name, str, metavar, text) for name, (metavar, text) in SELECTORS.items()),
    _switch("no_taxid_expansion", "Leave out the descendants of the taxa."),
    _flag("db_soft_mask", str, "ID", "Take the database's masks by this algorithm as soft masks."),
    _flag("db_hard_mask", str, "ID", "Do not score the letters under those masks."),
    _switch("parse_deflines", "Read the identifiers of -query and -subject as NCBI's."),
    _flag("out", str, "FILE", "Where the report goes.", "-"),
    _flag("outfmt", str, "FORMAT", "0 to 7, 10, 13 to 16, or 20; 6, 7, 10 and 20 may name columns.", "0"),
    _switch("html", "Write -outfmt 0 to 4 as a web page."),
    _switch("show_gis", "Show GI numbers in -outfmt 0 to 4."),
    _flag("sorthits", _ORDER, "N", "Hits by 0 E-value, 1 bit score, 2 total score, 3 identity, 4 coverage."),
    _flag(
        "sorthsps", _ORDER, "N", "Domains by 0 E-value, 1 score, 2 query start, 3 identity, 4 target start."
    ),
    _flag("evalue", float, "E", "Report hits up to this E-value.", 10.0),
    _flag("num_iterations", _FROM_0, "N", "Rounds; 0 runs until convergence.", 1),
    _flag(
        "inclusion_ethresh",
        float,
        "E",
        "Build the next profile from hits up to E; without it, by hypsi's rule.",
        None,
    ),
    _flag("out_pssm", str, "PATH", "Save the profile as an ASN.1 checkpoint."),
    _flag("out_ascii_pssm", str, "PATH", "Save the profile as an ASCII PSSM."),
    _switch("save_pssm_after_last_round", "Always on: saved profiles hold the last round's hits."),
    _switch("save_each_pssm", "Also save each round's profile, as PATH.1, PATH.2 and so on."),
    _flag("matrix", str, "NAME", f"Substitution matrix.  [default: {USUAL_MATRIX}]"),
    _flag("gapopen", float, "X", "Cost of opening a gap.  [default: by matrix; tuned for BLOSUM62]"),
    _flag("gapextend", float, "X", "Cost of each gap position.  [default: by matrix]"),
    _flag("word_size", click.IntRange(2, 7), "N", "Seed with words of 2 or 4 letters."),
    _flag("threshold", click.FloatRange(0), "X", "Seed with words that score at least this."),
    _flag("pseudocount", float, "X", "Weight of the prior; 0 is automatic.", 0),
    _flag("comp_based_stats", str, "MODE", "0 or F: no correction for composition. 1, 2, 3, D, T: on.", "2"),
    _flag("seg", str, "SEG", "Mask the query's low complexity: yes, no or 'WINDOW LOCUT HICUT'.", "no"),
    _switch("lcase_masking", "Mask lower-case letters of -query and -subject."),
    _flag("soft_masking", bool, "BOOLEAN", "Score the query's masked letters, but let none start a hit."),
    _flag("dbsize", _FROM_0, "N", "Give E-values for a database of N residues."),
    _flag("searchsp", _FROM_0, "N", "Give E-values for N pairs of a query's and a target's residues."),
    _flag("max_target_seqs", _FROM_1, "N", "Cut each report to N hits.  [default: 500]"),
    _flag("num_descriptions", _FROM_0, "N", "One-line hits in -outfmt 0.  [default: 500]"),
    _flag("num_alignments", _FROM_0, "N", "Aligned hits.  [default: 250 in -outfmt 0]"),
    _flag("max_hsps", _FROM_1, "N", "Report at most N domains of each hit."),
    _flag("qcov_hsp_perc", click.FloatRange(0, 100), "P", "Report domains that cover P% of the query.", 0),
    _flag("culling_limit", _FROM_0, "N", "Drop a domain that N better ones cover on the query."),
    _flag("best_hit_overhang", _BELOW_HALF, "X", "Drop a domain inside a better one, widened by this share."),
    _flag("best_hit_score_edge", _BELOW_HALF, "X", "That one's score a position must be this much higher."),
    _switch("subject_besthit", "Drop a domain inside a better one of the same hit, on the query."),
    _flag("line_length", _FROM_1, "N", "Letters in a line of an alignment.", 60),
    _flag("num_threads", _FROM_1, "N", "Threads. The results do not depend on it.", 1),
    _flag("logfile", str, "FILE", "Add the messages to this file, in place of standard error."),
    _flag("conffile", str, "FILE", "NCBI's settings, of which BLASTDB is read."),
    _switch("dryrun", "Check the flags, and do nothing."),
    click.Option(["-resume", "--resume"], is_flag=True, help="Finish the -out of a run that was stopped."),
    click.Option(["-scheduler", "--scheduler"], metavar="ADDRESS", help="Use this Dask scheduler's workers."),
    click.Option(
        ["-version", "-version-full"],
        is_flag=True,
        expose_value=False,
        callback=_show_version,
        help="Show the version.",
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
        words, seen = iter(args), set()
        for word in words:
            name, equals, _ = word.partition("=")
            if name not in known:
                kind = "flag" if name.startswith("-") else "argument"
                reason = f": {_REFUSED[name]}" if name in _REFUSED else ""
                raise click.UsageError(f"hypsi psiblast does not support the {kind} {name}{reason}", ctx)
            if name in seen and not known[name].is_flag:
                warn(f"{name} is given twice, and the last counts")
            seen.add(name)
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
    if "save_each_pssm" in given and not given & {"out_pssm", "out_ascii_pssm"}:
        raise OptionError("-save_each_pssm needs -out_pssm or -out_ascii_pssm")
    if not given & {"db", "subject", "dryrun"}:
        raise OptionError("give the targets with -db or -subject")
    for name, value in flags.items():
        if isinstance(value, float) and not math.isfinite(value):
            raise OptionError(f"-{name} must be a finite number")
        if name in given and (
            (name in ("evalue", "gapextend") and value <= 0) or (name == "gapopen" and value < 0)
        ):
            raise OptionError(f"-{name} must be above 0")
    for name in sorted(given.intersection(_IGNORED)):
        warn(f"-{name} is ignored: {_IGNORED[name][1]}")
