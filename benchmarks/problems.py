"""Problems that the benchmarks time and the tests check."""


def heat(size):
    """The heat equation of order 1/2 on so many grid points, started in its lowest mode."""

    def u(k):
        return f"u{k}" if 0 < k <= size else "0"

    return [
        f"D^0.5 u{k} = {(size + 1) ** 2} ({u(k - 1)} - 2 u{k} + {u(k + 1)}); "
        f"u{k}(0) = sin({k} pi/{size + 1})"
        for k in range(1, size + 1)
    ]
