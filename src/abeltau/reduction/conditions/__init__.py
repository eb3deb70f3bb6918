"""Turn conditions at other points, and Fredholm terms, into unknown constants."""
