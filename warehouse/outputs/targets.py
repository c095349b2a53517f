"""What all targets of a publication share: our mark on them, and keeping their passwords out of messages."""

import re
from urllib.parse import unquote

from gridmart.errors import RunError

MARKER = "published by gridmart"


class UnreachableError(RunError):
    """A target does not answer. It may pass, so a flow tries again."""


def is_postgres(target: str) -> bool:
    return target.startswith(("postgresql://", "postgres://"))


def passwords(target: str) -> list[str]:
    found = re.findall(r"://[^:/@]*:(.*)@", target) + re.findall(r"password=([^&]+)", target)
    return [form for password in found if password for form in (password, unquote(password))]


def redacted(text: str, target: str | None = None) -> str:
    """`text` without the passwords of `target`, or of the text itself if it is a target."""
    if target is None:
        return re.sub(r"(password=)[^&]+", r"\1***", re.sub(r"(://[^:/@]*:).*@", r"\1***@", text))
    for password in passwords(target):
        text = text.replace(password, "***")
    return text
