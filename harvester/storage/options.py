"""Checks storage options as people type them, so that a wrong one is refused before the first request."""

import difflib
import inspect
import re
from collections.abc import Mapping
from typing import Any

_S3 = {"anon", "endpoint_url", "key", "secret", "token", "profile", "client_kwargs", "requester_pays"}
"""The usual ones, which spare importing s3fs to ask it."""
_WEB = {"anon", "headers", "client_kwargs", "username", "password", "query"}
_FSSPEC = {"anon", "use_listings_cache", "listings_expiry_time", "max_paths", "skip_instance_cache"}
_S3_CLIENT = {"region_name", "api_version", "use_ssl", "verify", "endpoint_url", "aws_account_id"}
_S3_CLIENT |= {"aws_access_key_id", "aws_secret_access_key", "aws_session_token"}
_AZURE_IDENTITY = re.compile(r"exclude_\w+_credential|\w+_(client|tenant)_id|authority|process_timeout")
_TABLES = {"client_kwargs", "config_kwargs", "s3_additional_kwargs", "session_kwargs", "headers"}
_SWITCHES = {"anon", "requester_pays", "use_ssl", "version_aware", "cache_regions", "verify"}
_SWITCHES |= {"assume_container_exists", "use_listings_cache", "use_fips_endpoint", "use_dualstack_endpoint"}
_MAY_BE_TEXT = {"verify", "requester_pays"}  # a certificate's path, and Google's project to bill
_NUMBERS = re.compile(r"\w*(timeout|block_?size|concurrency|connections)|port")
_CREDENTIALS = {"key", "secret", "token", "account_key", "sas_token"} | _S3_CLIENT - {"verify"}
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_OTHER_TOOLS_NAMES = {
    "anon": "anonymous no_sign_request skip_signature unsigned public",
    "key": "access_key access_key_id key_id",
    "secret": "secret_key secret_access_key",
    "token": "session_token",
    "endpoint_url": "endpoint endpoint_override host url",
    "profile": "profile_name",
    "requester_pays": "request_payer",
    "client_kwargs = { region_name = ... }": "region region_name default_region",
    "client_kwargs = { verify = ... }": "verify ca_bundle",
}


def checked_options(scheme: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with the types that their library expects. Raises ValueError, which never holds a value."""
    if options.keys() - (_S3 if scheme in ("s3", "file") else _FSSPEC) and (known := _names_for(scheme)):
        _refuse_unknown([name for name in options if not _is_for_azure_identity(scheme, name)], known)
    typed = _typed(options)
    if scheme == "s3":
        _refuse_unknown(list(typed.get("client_kwargs", ())), _S3_CLIENT, "client_kwargs.")
        endpoint = typed.get("endpoint_url") or typed.get("client_kwargs", {}).get("endpoint_url")
        if endpoint and not endpoint.startswith(("http://", "https://")):
            raise ValueError("endpoint_url must start with http:// or https://")
    return typed


def is_option(name: str) -> bool:
    """Whether a key that stands elsewhere is one of the usual storage options."""
    return name in _S3 | _WEB | {"account_name", "account_key", "sas_token", "project"}


def _names_for(scheme: str) -> set[str] | None:
    """None where any name may be right, since the library passes them on, or is not installed."""
    if scheme in ("http", "https"):
        return _WEB | _FSSPEC
    if scheme not in ("s3", "gs", "az", "abfs", "abfss", "file"):
        return None
    if scheme == "file":  # a folder uses none, and may stand in for a bucket while its settings stay
        return _S3 | _WEB | _FSSPEC | {"auto_mkdir"}
    import fsspec

    try:
        ancestors = fsspec.get_filesystem_class(scheme).__mro__
    except ImportError:
        return None
    parameters = {name for one in ancestors for name in inspect.signature(one.__init__).parameters}
    own = _S3 if scheme == "s3" else set()
    return (parameters | own | _FSSPEC) - {"self", "args", "kwargs", "storage_options"}


def _is_for_azure_identity(scheme: str, name: str) -> bool:
    return scheme in ("az", "abfs", "abfss") and bool(_AZURE_IDENTITY.fullmatch(name))


def _refuse_unknown(names: list[str], known: set[str], table: str = "") -> None:
    for name in names:
        if name not in known:
            plain = name.lower().replace("-", "_").removeprefix("aws_")
            meant = [
                ours
                for ours, theirs in _OTHER_TOOLS_NAMES.items()
                if plain in theirs.split() and ours.split()[0] in known
            ] or difflib.get_close_matches(plain, known, 1)
            raise ValueError(f"{table}{name} is no option" + (f"; did you mean {meant[0]}?" if meant else ""))


def _typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """An empty text, as from a variable that is set to nothing, counts as not given."""
    typed = {name: _typed_value(name, value) for name, value in options.items()}
    return {name: value for name, value in typed.items() if value != ""}


def _typed_value(name: str, value: Any) -> Any:
    if value is None:
        return None
    if name in _TABLES and not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a table, such as {{ name = ... }}")
    if name == "headers":
        return checked_headers(value)
    if name in _TABLES:
        return _typed(value)
    if isinstance(value, str):
        value = value.strip("\r\n") if name == "password" else value.strip()
    if name in _SWITCHES and value != "":
        truth = _TRUTHS.get(str(value).lower())
        if truth is None and name not in _MAY_BE_TEXT:
            raise ValueError(f"{name} must be true or false")
        return value if truth is None else truth
    if name in _CREDENTIALS and isinstance(value, str | int):
        if re.search(r"[\x00-\x1f]", str(value)) or (name == "key" and not str(value).isascii()):
            raise ValueError(f"{name} holds a line break or another character that cannot be sent")
        return str(value)
    if _NUMBERS.fullmatch(name) and isinstance(value, str) and value.isdecimal():
        return int(value)
    return value


def checked_headers(headers: Mapping[str, Any]) -> dict[str, str]:
    """HTTP headers without the spaces and line breaks around their values. Raises ValueError."""
    tidy = {name.strip(): str(value).strip() for name, value in headers.items()}
    for name, value in tidy.items():
        if not re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.A):
            raise ValueError("a header's name holds a space or another character that cannot be sent")
        if not re.fullmatch(r"[\t -~]*", value):
            raise ValueError(f"the header {name} holds a line break or another character that cannot be sent")
    return tidy
