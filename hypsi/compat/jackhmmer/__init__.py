"""jackhmmer's flags as hypsi's options, and its reports."""
