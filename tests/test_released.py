"""What programs and scripts may rely on. A release only ever adds to these lists."""

import dataclasses
import subprocess
import sys

import click
import pytest

import hypsi
from hypsi.cli.main import main
from hypsi.core.keywords import SearchKeywords
from hypsi.core.options import Options

NAMES = """Alignment Database Hit HypsiError HypsiWarning InputError JumpResult OptionError Profile Result
    ScanResult __version__ iterate jump scan search search_many TileResult tile FeatureResult features
    makedb build_profile write plot"""
ATTRIBUTES = {
    "Database": "open from_records __len__ __getitem__ __contains__ name residue_count",
    "Result": "hits profile searched_with number converged rounds records",
    "Hit": """id description index length evalue log_evalue score bit_score domains alignment included
        sequence first_round flags entry_evalue entry_log_evalue
        path_evalue path_log_evalue choice evidence""",
    "Alignment": """query_start query_end target_start target_end query_row target_row midline posteriors
        identities positives gaps score bit_score evalue log_evalue to_biopython""",
    "Profile": "id sequence consensus probabilities weights transitions statistics save load",
}
SCORING = "--matrix --gap-open --gap-extend"
RECIPE = f"{SCORING} --prior --gap-costs --pseudocount --model --device"
TRANSLATING = "--translate --genetic-code --min-orf-length"
FILTERS = "--seeding --word-size --word-threshold --edge-correction"
READING = "--msa --master --mask-lower-case"
LISTING = """--evalue --max-hits --bias-correction --no-bias-correction --threads --format --output -o
    --quiet -q --resume --scheduler"""
ROUNDS = "--iterations --inclusion-evalue --inclusion-rule --database-size --database-sequences"
SAMPLING = "--pooled --samples --seed --plot"
FLAGS = {
    "search": f"""{RECIPE} {FILTERS} {READING} {LISTING} {ROUNDS} --checkpoint --out-pssm --out-ascii-pssm
        --out-hmm --out-msa --max-msa-rows --thin-msa --sum-domains --timings --taxids --taxidlist --seqidlist
        --gilist --negative-taxids --negative-taxidlist --negative-seqidlist --negative-gilist
        --no-taxid-expansion --embeddings --embedding-candidates
        --fast --include --exclude --forget --columns {TRANSLATING}""",
    "makedb": f"""{TRANSLATING} --quiet -q --cluster --cluster-table --word-index --embeddings --model
        --device --threads
        --reuse --scheduler""",
    "profile build": f"{RECIPE} {READING} --format --id --quiet -q",
    "profile convert": "--format --id --quiet -q",
    "profile show": "--id --summary --msa --output -o",
    "profile plot": "--id --msa",
    "assess": f"{SAMPLING} --queries --last-round --format --output -o --quiet -q",
    "compare-gaps": f"{SCORING} {FILTERS} {READING} {LISTING} {ROUNDS} {SAMPLING}"
    " --prior --pseudocount --mode --labels",
    "jump": f"{SCORING} {LISTING} --jump-cost --max-rows --database-size --database-sequences --master --msa",
    "scan": f"{RECIPE} {FILTERS} {LISTING} --method --jump-cost --max-rows --mask-lower-case --chain-only"
    f" --topology --adaptation --with-profile {TRANSLATING} --columns --cut-ga --cut-tc --cut-nc"
    " --show-below-cutoff --embeddings --msa --master",
    "features": """--evalue --max-hits --threads --format --output -o --quiet -q --resume --scheduler
        --seeding --database-size --database-sequences --topology --adaptation --with-profile
        --out-model""",
    "tile": f"{RECIPE} {FILTERS} {LISTING} --iterations --inclusion-evalue --mask-lower-case"
    " --secondary-structure",
    "jackhmmer": """-N -o -A --tblout --domtblout --chkhmm --chkali --acc --noali --notextw --textw --popen
        --pextend --mx --mxfile -E -T --domE --domT --incE --incT --incdomE --incdomT --max --F1 --F2 --F3
        --nobias --nonull2 -Z --domZ --seed --qformat --tformat --cpu --seq_limit""",
    "psiblast": """-query -query_loc -in_msa -msa_master_idx -ignore_msa_master -in_pssm -db -subject -out
        -outfmt -evalue -num_iterations -inclusion_ethresh -out_pssm -out_ascii_pssm
        -save_pssm_after_last_round -save_each_pssm -matrix -gapopen -gapextend -word_size
        -threshold -pseudocount -comp_based_stats -seg -lcase_masking -soft_masking -dbsize
        -max_target_seqs -num_descriptions -num_alignments -max_hsps -qcov_hsp_perc -line_length
        -num_threads -version -xdrop_ungap -xdrop_gap -xdrop_gap_final -gap_trigger -window_size
        -mt_mode -use_sw_tback -show_gis -parse_deflines -subject_loc -taxids -taxidlist -seqidlist -gilist
        -negative_taxids -negative_taxidlist -negative_seqidlist -negative_gilist -no_taxid_expansion
        -db_soft_mask -db_hard_mask -html -sorthits -sorthsps -searchsp -culling_limit -best_hit_overhang
        -best_hit_score_edge -subject_besthit -logfile -conffile -dryrun -sum_stats""",
}
KEYWORDS = """iterations evalue inclusion_evalue max_hits matrix prior gap_costs gap_open gap_extend
    pseudocount seeding word_size word_threshold edge_correction bias_correction database_size
    database_sequences sum_domains threads model device inclusion_rule fast translate genetic_code
    min_orf_length include exclude forget"""


def test_every_name_stays():
    assert set(NAMES.split()) <= {name for name in hypsi.__all__ if getattr(hypsi, name)}


def test_every_documented_attribute_stays(tiny_database):
    database = hypsi.Database.open(tiny_database)
    result = hypsi.search(database[0].residues, database, iterations=1)
    for thing in (database, result, result.hits[0], result.hits[0].alignment, result.profile):
        kind = next(name for name in ATTRIBUTES if isinstance(thing, getattr(hypsi, name)))
        assert [name for name in ATTRIBUTES[kind].split() if not hasattr(thing, name)] == []


@pytest.mark.parametrize("words", FLAGS)
def test_every_flag_stays(words):
    command = main
    for word in words.split():
        command = command.get_command(click.Context(command), word)
    known = {flag for each in command.params for flag in each.opts + each.secondary_opts}
    assert set(FLAGS[words].split()) - known == set()


def test_every_keyword_stays_and_has_a_type():
    fields = {field.name for field in dataclasses.fields(Options)}
    assert set(KEYWORDS.split()) <= SearchKeywords.__annotations__.keys() <= fields


def test_a_type_checker_knows_the_keywords(tmp_path):
    lines = [
        "import hypsi; from Bio.Seq import Seq",
        "hypsi.search('MKV', 'db', iterations=2, prior='matrix').hits[0].evalue",
        "hypsi.search('MKV', 'db', iterations='two')",
        "hypsi.jump('a.sto', 'db', seeding='none')",
        "next(hypsi.scan([Seq('MKV')], 'library', method='jump')).chain",
        "hypsi.serach",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    done = subprocess.run([sys.executable, "-m", "mypy", tmp_path / "use.py"], capture_output=True, text=True)
    assert [line.split(":")[1] for line in done.stdout.splitlines() if ": error" in line] == ["3", "4", "6"]
