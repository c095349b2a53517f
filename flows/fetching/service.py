"""One web service: its rate, its waits and retries, and keeping its token out of every message."""

import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import requests

from gridmart.errors import InputError, RunError
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.outputs.targets import UnreachableError

PATIENCE_SECONDS = 120
RETRY_SECONDS = (1, 4)
MOST_WAITS = 5  # for a busy server, by request
LONGEST_WAIT_SECONDS = 600


class TokenError(InputError):
    """The service refuses the token."""


class RefusedError(RunError):
    """The service will not answer this request, however often it is asked."""


@dataclass(frozen=True)
class Answer:
    content: bytes
    fetched_at: datetime  # by the service's clock, in UTC


def asked_wait_seconds(response: requests.Response, otherwise: float) -> float:
    """Retry-After is a number of seconds, or a date."""
    asked = response.headers.get("Retry-After", "").strip()
    try:
        return max(float(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time(), 0)
    except ValueError:
        return otherwise


@dataclass
class Service:
    name: str
    url: str
    most_a_minute: int
    ban_seconds: float  # after a 429 that names no wait
    monitor: Monitor
    token: str = field(default="", repr=False)
    _session: requests.Session = field(default_factory=requests.Session, repr=False)
    _asked: deque[float] = field(default_factory=deque, repr=False)

    def get(self, path: str, parameters: Mapping[str, str]) -> Answer:
        delays, waits = list(RETRY_SECONDS), 0
        while True:
            response, reason = self._request(path, parameters)
            if response is not None and response.status_code == requests.codes.too_many:
                seconds, waits = asked_wait_seconds(response, self.ban_seconds), waits + 1
                if seconds > LONGEST_WAIT_SECONDS or waits > MOST_WAITS:
                    raise UnreachableError(f"{self.name} is busy, and asks to wait {seconds:,.0f} s")
                self.monitor.say(f"{self.name} is busy. Waiting {seconds:.0f} s before asking again.")
                time.sleep(seconds)
            elif response is not None and response.status_code < HTTPStatus.INTERNAL_SERVER_ERROR:
                return self._answer(response)
            elif delays:
                time.sleep(delays.pop(0))
            else:
                raise UnreachableError(f"{self.name} does not answer ({reason})")

    def _request(self, path: str, parameters: Mapping[str, str]) -> tuple[requests.Response | None, str]:
        """No library's error is passed on, since it may quote the request. A redirect would take the token along."""
        if len(self._asked) >= self.most_a_minute:
            time.sleep(max(self._asked.popleft() + 60 - time.monotonic(), 0))
        self._asked.append(time.monotonic())
        headers = {"SECURITY_TOKEN": self.token} if self.token else {}
        try:
            response = self._session.get(
                f"{self.url.rstrip('/')}/{path}" if path else self.url,
                params=parameters,
                headers=headers,
                timeout=PATIENCE_SECONDS,
                allow_redirects=False,
            )
        except requests.RequestException as error:
            return None, type(error).__name__
        return response, f"status {response.status_code}"

    def _answer(self, response: requests.Response) -> Answer:
        content, status = response.content, response.status_code
        if self.token and not content.startswith(b"PK"):
            content = content.replace(self.token.encode(), b"***")
        if self.token and status in (requests.codes.unauthorized, requests.codes.forbidden):
            raise TokenError(f"{self.name} refuses the token (status {status}). Check ENTSOE_API_KEY.")
        if status != requests.codes.ok and b"Acknowledgement_MarketDocument" not in content:
            raise RefusedError(f"{self.name} answers with status {status}")
        try:
            fetched_at = parsedate_to_datetime(response.headers.get("Date", "")).astimezone(UTC)
        except ValueError:
            fetched_at = datetime.now(UTC)
        return Answer(content, fetched_at.replace(tzinfo=None, microsecond=0))
