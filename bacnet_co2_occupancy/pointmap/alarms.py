"""The site file's `[alarms]`."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from .addresses import device_address
from .network import Section
from .points import MAX_INSTANCE

MOST_RECIPIENTS = 16


class Recipient(Section):
    """Text alone is short for { address = text }, and a number for { device = number }."""

    address: Annotated[str, AfterValidator(device_address)] | None = None
    device: int | None = Field(None, ge=0, le=MAX_INSTANCE, strict=True)
    process_id: int = Field(0, ge=0, lt=2**32)
    confirmed: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, written: Any) -> Any:
        if isinstance(written, dict):
            return written
        return {"address" if isinstance(written, str) else "device": written}

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if (self.address is None) == (self.device is None):
            raise ValueError('give either an address, as "192.0.2.31", or a device instance')
        return self


class Alarms(Section):
    recipients: tuple[Recipient, ...] = ()
    delay_s: float = Field(900, ge=0, le=7 * 86_400)
    confirmed: bool = True
    priority: int = Field(150, ge=0, le=255)
    accept_recipients: bool = False
    """Whether front ends may add themselves to Recipient_List."""

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        if len(self.recipients) > MOST_RECIPIENTS:
            raise ValueError(f"recipients: give at most {MOST_RECIPIENTS}")
        return self
