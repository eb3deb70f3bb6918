"""Search on one Müntz piece: route, degree, precision and witnesses."""
