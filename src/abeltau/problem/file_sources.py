"""Read the source of a problem from a file or from bytes: TOML, or plain equations."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace

from abeltau import limits
from abeltau.decoding import decode
from abeltau.errors import InputError
from abeltau.language.declarations import parse_name
from abeltau.language.sizes import check_length
from abeltau.language.statements import Passage, displayable
from abeltau.language.vocabulary import name_key
from abeltau.problem.inputs import read_inputs
from abeltau.problem.source import KEYS, Source, read_source
from abeltau.problem.toml_text import read_toml

# A character takes at most four bytes, and so does a byte-order mark.
MOST_BYTES = 4 * limits.TEXT_CHARACTERS + 4

# No equation begins like any of these: a known key, a text as value, or a table's header.
_TOML_LINE = re.compile(
    rf"""^[^\S\n]*(?:
        ["']?(?:{"|".join(key for key in KEYS if key != "data")})["']?[^\S\n]*[=:]
      | [\w-]+[^\S\n]*=[\s\[]*["'“”„‘]
      | \[[^\S\n]*\w+[^\S\n]*\][^\S\n]*(?:\#.*)?$
    )""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)


def source_from_path(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    samples: Mapping[str, object] | None = None,
) -> Source:
    """Read a file. The other arguments replace or complete what it says."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a problem file, but got {type(path).__name__}.")
    label = displayable(os.fsdecode(path))
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a valid path"
        raise InputError(f"{label}: cannot read this file ({cause}). Check the path.") from None
    return source_from_bytes(
        data,
        label=label,
        variable=variable,
        samples=samples,
        folder=os.path.dirname(os.fsdecode(path)),
    )


def source_from_bytes(
    data: bytes | str,
    *,
    label: str = "",
    variable: str | None = None,
    samples: Mapping[str, object] | None = None,
    folder: str = "",
) -> Source:
    """Read a file's content, or equations typed inline. Messages call it `label`.

    `samples` replace or complete its table [data], whose files are relative to `folder`.
    """
    where = label or "problem"
    check_length((len(data) - 1) // 4, where)
    text = data if isinstance(data, str) else decode(data, where)
    check_length(len(text), where)
    text = re.sub("\r\n?", "\n", text.replace("\ufeff", ""))
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)  # the fence of a block copied from Markdown
    if re.match(r'\s*\{\s*"\w+"\s*:', text):
        raise InputError(
            f"{where}: this is JSON, but a problem is TOML or plain equations. For a saved "
            "solution, use `abeltau eval` or `abeltau verify`."
        )
    if _TOML_LINE.search(text):
        fields = read_toml(text, where)
    else:
        fields = {"equations": Passage(text, label, by_line=bool(label))}
    if samples and isinstance(listed := fields.get("data"), dict):
        replaced = set(map(name_key, samples))
        fields["data"] = {k: entry for k, entry in listed.items() if name_key(k) not in replaced}
    source = read_source(fields, label, folder)
    if variable is not None:
        source = replace(source, variable=parse_name(variable, "--variable"))
    return replace(source, data=source.data + read_inputs(samples, "--data", source.variable, ""))
