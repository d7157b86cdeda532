"""Passwords in URLs. One is starred out where it enters, and put back only to open a connection.

In between, the whole URL waits in the environment, which child processes inherit and nothing stores.
"""

import os
import re
from typing import Annotated, Any

from pydantic import AfterValidator

from smoothcast.runtime.errors import InputError

SECRETS_VARIABLE = "SMOOTHCAST_SECRET_URLS"  # whole URLs, one a line
STARS = "***"

# A password may hold any character. In a web address, though, digits before a slash are a port.
_LOGIN = r"(?i)(\b(?!https?://[^/:@\s]*:\d*[/?#])[a-z][\w+.-]*://[^/:\s]*:){0}*(?:@[^@?\s]*)*@"
_LOGIN_IN_URL, _LOGIN_IN_TEXT = re.compile(_LOGIN.format("[^@]")), re.compile(_LOGIN.format(r"[^@\s]"))
_PARAMETER = re.compile(
    r"(?i)([?&][\w-]*(?:password|passwd|pwd|secret|token|key|sig|signature|odbc_connect)=)[^&\s'\"]+"
)
_WORD = re.compile(r"(?is)([-+\w.]+=)?(['\"]?)([a-z][\w+.-]*://.*)\2")


def without_passwords(value: Any) -> Any:
    """Text, or nested JSON values, with the password of any URL starred out."""
    if isinstance(value, dict):
        return {key: without_passwords(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_passwords(item) for item in value]
    if not isinstance(value, str) or "://" not in value:
        return value
    for url in _secrets():
        value = value.replace(url, _starred(url))
    return _starred(value, _LOGIN_IN_TEXT)


def hidden(word: str) -> str:
    """A URL, or `key=URL`, with its password starred out and kept for `revealed`. Other words stay."""
    if not (parts := _WORD.fullmatch(word)) or (starred := _starred(url := parts[3])) == url:
        return word
    os.environ[SECRETS_VARIABLE] = "\n".join(dict.fromkeys([url, *_secrets()]))
    return f"{parts[1] or ''}{parts[2]}{starred}{parts[2]}"


def revealed(url: str) -> str:
    if f":{STARS}@" not in url and f"={STARS}" not in url:
        return url
    for whole in *_secrets(), os.environ.get("MLFLOW_TRACKING_URI", ""):
        if whole != url and _starred(whole) == url:
            return whole
    raise InputError(f"The password of {url} is not known here. Put the whole URL in {SECRETS_VARIABLE}.")


def has_password(url: str) -> bool:
    """Between the user's name and the host, and not starred out."""
    return _LOGIN_IN_URL.sub(rf"\1{STARS}@", url) != url


def _starred(text: str, login: re.Pattern[str] = _LOGIN_IN_URL) -> str:
    return _PARAMETER.sub(rf"\1{STARS}", login.sub(rf"\1{STARS}@", text))


def _secrets() -> list[str]:
    return [line.strip() for line in os.environ.get(SECRETS_VARIABLE, "").splitlines() if line.strip()]


Address = Annotated[str, AfterValidator(hidden)]  # a setting that may be a URL
