"""Where notifications go, through Apprise. A URL holds secrets, so nothing here ever quotes one."""

import logging
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from db.jobs.notices import Notice
from rig.config.environment import expand
from rig.config.service import Notify
from rig.errors import UsageError
from rig.extras import require_extra

if TYPE_CHECKING:
    from apprise import Apprise


@dataclass(frozen=True)
class Endpoint:
    name: str
    """Its place in the list and its scheme, so that what is unsent reaches a URL that has been mended."""
    client: "Apprise" = field(repr=False)

    def send(self, notice: Notice) -> bool:
        from apprise import NotifyFormat, NotifyType

        kinds = {"digest": NotifyType.INFO, "missed": NotifyType.WARNING}
        kind = kinds.get(notice.event, NotifyType.FAILURE)
        try:
            return bool(self.client.notify(notice.body, notice.title, kind, body_format=NotifyFormat.TEXT))
        except Exception:  # Its text may quote the URL.
            return False


def endpoints(notify: Notify) -> tuple[Endpoint, ...]:
    if not notify.urls:
        return ()
    require_extra("notify", "Sending notifications")
    from apprise import Apprise, AppriseAsset

    for name in ("apprise", "urllib3"):  # Both log URLs.
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    found = []
    for number, secret in enumerate(notify.urls, 1):
        place = f"notify.urls[{number}]"
        url = expand(secret.get_secret_value(), place).strip()
        client = Apprise(asset=AppriseAsset(app_id="hilrig", app_desc="hilrig", async_mode=False))
        scheme = re.match(r"(\w+)://", url)
        if scheme is None or not client.add([url]):
            raise UsageError(
                f"rig.toml: {place} is not a URL that Apprise knows. "
                "Write it as json://HOST/PATH or mailtos://USER:PASSWORD@HOST?to=ADDRESS."
            )
        found.append(Endpoint(f"{place} ({scheme[1]})", client))
    return tuple(found)
