"""The job of a party's process."""

import msgspec

from ...participants.entry import Entry
from ..sandbox.policy import Policy


class Seat(msgspec.Struct):
    entry: Entry
    policy: Policy | None  # None: run as a plain process
