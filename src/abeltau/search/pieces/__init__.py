"""Search on many pieces: the mesh, each piece's polynomial, and the witnesses."""
