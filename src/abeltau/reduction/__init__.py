"""From a `Problem` to the normal form."""
