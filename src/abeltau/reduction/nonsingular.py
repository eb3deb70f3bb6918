"""Pickles from release 0.2.0 name this module, for the refusal of a CF or ABC problem."""

from abeltau.errors import InputError

NoStart = InputError
