"""The Tau method. It only proposes polynomials; nothing here is trusted."""
