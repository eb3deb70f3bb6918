"""The march: the stability bound that follows the linearised equation with its signs."""
