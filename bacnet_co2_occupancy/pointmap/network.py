"""The site file's keys that say how to reach the BACnet network and its controllers."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from .addresses import device_address, gateway_address
from .points import MAX_INSTANCE


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Network(Section):
    """The part of `[gateway]` that joins the network."""

    address: Annotated[str, AfterValidator(gateway_address)] = Field(
        description='give this machine\'s address on the BACnet network, as "192.0.2.10/24"'
    )


class Device(Section):
    """A controller. Without an address it is found by Who-Is."""

    id: int = Field(ge=0, le=MAX_INSTANCE, description="give the controller's device instance")
    address: Annotated[str, AfterValidator(device_address)] | None = None
