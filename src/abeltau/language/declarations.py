"""Check the names that a user declares: the variable, parameters and known functions."""

from abeltau.errors import InputError
from abeltau.language.notations.decorations import join_indices
from abeltau.language.scanner import tokenize
from abeltau.language.statements import displayable
from abeltau.language.tokens import Line
from abeltau.language.vocabulary import INTEGRALS, name_key


def parse_name(value: object, label: str) -> str:
    """Check a name that the user declares, and return its plain spelling."""
    if type(value).__name__ in ("Symbol", "UndefinedFunction", "Indexed"):
        value = str(value)
    if not isinstance(value, str):
        raise InputError(f"{label}: a name must be text, but got {type(value).__name__}.")
    shown = displayable(value[:100])
    try:
        [tokens] = join_indices([tokenize(Line(label, shown))], {name_key(shown.strip())})
    except InputError:
        tokens = []
    if len(value) > len(shown) or [token.type for token in tokens] != ["NAME"]:
        raise InputError(
            f"{label}: '{shown}' is not a name. Use a letter, then letters, digits and '_'."
        )
    if tokens[0].key in INTEGRALS:
        raise InputError(f"{label}: '{shown}' always means an integral. Choose another name.")
    return tokens[0].value
