"""Choose degree and precision, and join the Tau method to the certificate."""
