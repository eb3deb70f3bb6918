"""Problems, problem files, and their reduction to the normal form."""
