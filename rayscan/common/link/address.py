"""Where a UAV is reached."""

from dataclasses import dataclass, field

DEFAULT_PORT = 5600
DEFAULT_BAUD = 57_600
DEFAULT_BYTES_PER_S = 2000


@dataclass(frozen=True, slots=True)
class NetworkAddress:
    """The agent listens here, and the station connects."""

    host: str
    port: int = DEFAULT_PORT
    images_port: int = 0  # 0 stands for the port after `port`

    def __post_init__(self) -> None:
        if not self.images_port:
            object.__setattr__(self, "images_port", self.port + 1)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True, slots=True)
class RadioAddress:
    """A serial port with a data radio. UAVs that share the station's port share one channel."""

    device: str
    baud: int = DEFAULT_BAUD
    bytes_per_s: int = DEFAULT_BYTES_PER_S  # what the air carries, both directions together

    def __str__(self) -> str:
        return self.device


Address = NetworkAddress | RadioAddress


@dataclass(frozen=True, slots=True)
class Member:
    """A UAV of the fleet, as the station knows it."""

    uav: int
    key: bytes = field(repr=False)
    address: Address
