"""The endpoint, region and credentials for a bucket, found the way the AWS tools find them."""

import asyncio
import os
from dataclasses import dataclass, field
from typing import Any

from harvester.errors import UsageError
from harvester.redaction import remember_secrets
from harvester.storage.location import Location
from harvester.storage.protocol import DeniedError, StorageError, TransientError
from harvester.storage.s3_general import NO_CREDENTIALS, refresh_late


@dataclass(frozen=True)
class Identity:
    endpoint: str
    region: str
    credentials: Any = field(repr=False)
    """botocore's frozen credentials, or None for anonymous access."""
    is_variant: bool = False
    """Whether the endpoint is AWS's FIPS or dual-stack one. The first takes the bucket only in the host."""

    def obstore_options(self) -> dict[str, Any]:
        """obstore fills in whatever is left unsaid from the environment, so nothing is."""
        config: dict[str, Any] = {"endpoint": self.endpoint, "region": self.region}
        config |= {"virtual_hosted_style_request": False, "skip_signature": self.credentials is None}
        if "AWS_ENDPOINT_URL_S3" in os.environ:
            config["aws_endpoint_url_s3"] = self.endpoint
        if self.credentials is None:
            return {"config": config}
        key, secret, token = self.credentials[:3]
        given = {
            "access_key_id": key,
            "secret_access_key": secret,
            "token": token or None,
            "expires_at": None,
        }
        return {"config": config, "credential_provider": lambda: given}

    def signed_headers(self, url: str) -> dict[str, str]:
        if self.credentials is None:
            return {}
        from botocore.auth import S3SigV4Auth
        from botocore.awsrequest import AWSRequest

        request = AWSRequest("GET", url)
        S3SigV4Auth(self.credentials, "s3", self.region).add_auth(request)
        return dict(request.headers)


class S3Access:
    def __init__(self, location: Location) -> None:
        self._options = location.options
        self._endpoint = location.endpoint
        if self._endpoint and not self._endpoint.startswith(("http://", "https://")):
            raise UsageError("the S3 endpoint must start with http:// or https://")
        self.stated_region: str | None = self._options.get("client_kwargs", {}).get("region_name")
        self._default_region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
        self._credentials: Any = None
        self._service = "s3"
        # Anonymous access to a known endpoint needs nothing from botocore, which is slow to import.
        self._looked_up = bool(self._options.get("anon") and self._endpoint)
        self._looking = asyncio.Lock()

    async def identity(self) -> Identity:
        if not self._looked_up or _due_for_refresh(self._credentials):
            async with self._looking:
                await asyncio.to_thread(self.look_up)
        return self.current()

    def current(self) -> Identity:
        region = self.stated_region or self._default_region or "us-east-1"
        domain = "amazonaws.com.cn" if region.startswith("cn-") else "amazonaws.com"
        frozen = self._credentials and self._credentials.get_frozen_credentials()
        endpoint = self._endpoint or f"https://{self._service}.{region}.{domain}"
        return Identity(endpoint, region, frozen, not self._endpoint and self._service != "s3")

    def forget_credentials(self) -> None:
        self._looked_up = False

    def look_up(self) -> None:
        """Finds the credentials, or refreshes those that are about to expire. May block."""
        from botocore import exceptions

        try:
            if not self._looked_up:
                self._ask_botocore()
            if self._credentials:
                for secret in self._credentials.get_frozen_credentials()[:3]:
                    remember_secrets(secret, secret=True)
        except (exceptions.CredentialRetrievalError, exceptions.ConnectionError) as error:
            raise TransientError(f"the credentials could not be refreshed: {error}") from error
        except (exceptions.BotoCoreError, exceptions.ClientError, OSError, RuntimeError, ValueError) as error:
            raise StorageError(f"the credentials could not be loaded: {error}") from error

    def _ask_botocore(self) -> None:
        from botocore.configprovider import ConfiguredEndpointProvider
        from botocore.session import Session

        options = self._options
        session = Session(profile=options.get("profile"))
        self._default_region = self._default_region or session.get_config_variable("region")
        configured = ConfiguredEndpointProvider(session.full_config, session.get_scoped_config(), "s3")
        self._endpoint = self._endpoint or (configured.provide() or "").rstrip("/") or None
        self._service = _service_name(session, options.get("config_kwargs", {}))
        if not options.get("anon"):
            if options.get("key"):
                session.set_credentials(options["key"], options.get("secret", ""), options.get("token"))
            self._credentials = session.get_credentials()
            if self._credentials is None:
                raise DeniedError(NO_CREDENTIALS)
            refresh_late(self._credentials)
        self._looked_up = True


def _service_name(session: Any, stated: dict[str, Any]) -> str:
    """The start of AWS's host name, by the FIPS and dual-stack settings."""
    fips, dual_stack = (
        stated.get(name, session.get_config_variable(name))
        for name in ("use_fips_endpoint", "use_dualstack_endpoint")
    )
    dual_stack = dual_stack or (session.get_config_variable("s3") or {}).get("use_dualstack_endpoint")
    return "s3" + "-fips" * bool(fips) + ".dualstack" * bool(dual_stack)


def _due_for_refresh(credentials: Any) -> bool:
    return hasattr(credentials, "refresh_needed") and bool(credentials.refresh_needed())


def current_identity(location: Location, region: str | None) -> Identity:
    """For libraries that make their own requests."""
    access = S3Access(location)
    access.stated_region = region or access.stated_region
    access.look_up()
    return access.current()
