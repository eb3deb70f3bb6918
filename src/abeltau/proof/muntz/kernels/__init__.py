"""What each kind of kernel does on one Müntz polynomial. `kinds.on_powers` picks the answers."""
