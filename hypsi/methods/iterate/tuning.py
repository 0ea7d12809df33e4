"""The constants of iterating. Scores are in nats."""

# Inclusion. A hit's support is the first value, less the second times its likeness to a motif. It stays
# between minus the third and the fourth. Set by roc and false hits on SCOP domains.
USUAL_SUPPORT, DOUBT_BY_MOTIF, MOST_DOUBT, MOST_SUPPORT = 0.5, 2.5, 16.0, 2.5
# Losing a hit that was this sure in the first round earns a warning. So does a profile most of whose rows
# came in behind hits that were less sure than the second value. Neither is tuned.
SURE_EVALUE, DOUBTFUL_EVALUE = 1e-10, 1e-6
# A signal peptide has a core of so many residues, with at least this mean hydropathy (Kyte and Doolittle's
# threshold for a membrane segment), and ends within so many residues of the start. The cleavage site follows
# the core by about the last value. The lengths are those of von Heijne's three regions.
SIGNAL_CORE, SIGNAL_HYDROPATHY, SIGNAL_LENGTH, SIGNAL_TAIL = 10, 1.6, 40, 7
