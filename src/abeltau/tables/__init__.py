"""Tables of exact numbers, from files as spreadsheets and programs save them."""
