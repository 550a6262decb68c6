"""S3 requests that cannot wait for ever.

aiohttp starts its read timeout only when a request's body has been sent, so nothing limits the time before.
"""

import asyncio
from typing import Any

from aiobotocore.httpsession import AIOHTTPSession
from botocore.exceptions import ReadTimeoutError

_UPLOAD_SECONDS = 600  # for one object, or one part of 50 MB


class BoundedSession(AIOHTTPSession):
    async def send(self, request: Any) -> Any:
        # With this header the body waits for the server's leave. A server that refuses the request early, as
        # rclone's sometimes does, waits for the body in turn.
        request.headers.pop("Expect", None)
        try:
            async with asyncio.timeout(_UPLOAD_SECONDS if request.body else None):
                return await super().send(request)
        except TimeoutError as error:
            raise ReadTimeoutError(endpoint_url=request.url, error=error) from None  # which is retried
