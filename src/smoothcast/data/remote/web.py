"""A file over HTTP, whole or not at all."""

from smoothcast.data.archives import check_size
from smoothcast.data.remote import is_web
from smoothcast.runtime.errors import InputError
from smoothcast.runtime.passwords import revealed
from smoothcast.runtime.retries import PassingError, retried

TIMEOUT = 30  # seconds


def download(url: str, offline: str = "") -> bytes:
    """`offline` is a further way out, for the errors."""
    if not is_web(url):
        raise InputError(f"Cannot download {url}: only http and https are supported.")
    return retried(lambda: _get(url, offline), f"download {url}", f"Try later.{offline}")


def _get(url: str, offline: str) -> bytes:
    import httpx

    try:
        plain = {"Accept-Encoding": "identity"}
        with httpx.stream(
            "GET", revealed(url), headers=plain, follow_redirects=True, timeout=TIMEOUT
        ) as response:
            code, fault = response.status_code, f"HTTP {response.status_code} {response.reason_phrase}"
            if response.is_server_error or code in (408, 429):
                raise PassingError(fault)
            if not response.is_success:
                raise InputError(f"Cannot download {url}: {fault}. Check the URL.{offline}")
            check_size(int(response.headers.get("Content-Length", 0)), url)
            content = bytearray()
            for block in response.iter_raw():
                content += block
                check_size(len(content), url)
            return bytes(content)
    except httpx.InvalidURL:  # whose text may quote part of the password
        raise InputError(f"{url} is not a valid URL. Percent-encode its spaces and odd characters.") from None
    except httpx.RequestError as error:
        raise PassingError(str(error)) from None
