"""`solve`: run the search, accept only what the door certified, and put a failure into words."""
