"""The flags that select a part of a database, as `hypsi search` and `hypsi psiblast` both have them."""

_NAMED = {
    "taxids": ("N,N", "these taxa and their descendants"),
    "taxidlist": ("FILE", "the listed taxa and their descendants"),
    "seqidlist": ("FILE", "the listed identifiers"),
    "gilist": ("FILE", "the listed GI numbers"),
}
# The name of each one's value, and what it does.
SELECTORS = {
    prefix + name: (metavar, f"Search {scope} {named}.")
    for name, (metavar, named) in _NAMED.items()
    for prefix, scope in (("", "only"), ("negative_", "all but"))
}
