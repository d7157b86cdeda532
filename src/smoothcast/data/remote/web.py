"""A file over HTTP, whole or not at all."""

from base64 import b64encode
from urllib.parse import unquote, urlsplit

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
    from http.client import HTTPException, InvalidURL
    from urllib.error import HTTPError
    from urllib.request import Request, urlopen

    try:
        parts = urlsplit(revealed(url))
        login, _, host = parts.netloc.rpartition("@")
        request = Request(parts._replace(netloc=host).geturl())
        if login:  # not passed on in a redirect, which may lead to another host
            request.add_unredirected_header(
                "Authorization", f"Basic {b64encode(unquote(login).encode()).decode()}"
            )
        with urlopen(request, timeout=TIMEOUT) as response:
            check_size(response.length or 0, url)
            content = bytearray()
            while block := response.read(1 << 20):
                content += block
                check_size(len(content), url)
            if response.length:
                raise PassingError("the connection closed early")
            return bytes(content)
    except InputError:
        raise
    except (InvalidURL, ValueError):  # whose texts quote parts of the password
        raise InputError(f"{url} is not a valid URL. Percent-encode its spaces and odd characters.") from None
    except (OSError, HTTPException) as error:
        if isinstance(error, HTTPError) and error.code < 500 and error.code not in (408, 429):
            raise InputError(f"Cannot download {url}: {error}. Check the URL.{offline}") from None
        raise PassingError(str(error)) from None
