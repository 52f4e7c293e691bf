"""The site file's keys that say how to reach the BACnet network and its controllers."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from .addresses import device_address, gateway_address, ip_address, is_routed, station
from .points import MAX_INSTANCE

DEFAULT_TIMEOUT_S = 12.0
"""BACnet's customary four tries of 3 s."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Network(Section):
    """The part of `[gateway]` that joins the network."""

    address: Annotated[str, AfterValidator(gateway_address)] = Field(
        description='give this machine\'s address on the BACnet network, as "192.0.2.10/24"'
    )
    bbmd: Annotated[str, AfterValidator(ip_address)] | None = None
    timeout_s: float = Field(DEFAULT_TIMEOUT_S, ge=0.5, le=120)

    @field_validator("bbmd")
    @classmethod
    def _is_another_machine(cls, bbmd: str | None, info: ValidationInfo) -> str | None:
        if bbmd and station(bbmd) == station(info.data.get("address", "")):
            raise ValueError("is the gateway's own address: give that of the BBMD to register with")
        return bbmd


class Device(Section):
    """A controller. Without an address it is found by Who-Is."""

    id: int = Field(ge=0, le=MAX_INSTANCE, description="give the controller's device instance")
    address: Annotated[str, AfterValidator(device_address)] | None = None
    router: Annotated[str, AfterValidator(ip_address)] | None = None

    @field_validator("router")
    @classmethod
    def _leads_somewhere(cls, router: str | None, info: ValidationInfo) -> str | None:
        # An address that is missing here was refused, and has its own message.
        if router and "address" in info.data and not is_routed(info.data["address"] or ""):
            raise ValueError('needs a routed address: add one such as "2001:5", or remove router')
        return router
