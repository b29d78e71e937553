"""What every section of stock.toml shares."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A group of settings in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
