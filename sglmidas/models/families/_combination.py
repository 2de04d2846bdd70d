"""`type = "combination"`: the mean of other models of the config."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from sglmidas.models._protocol import Model, SingleModel
from sglmidas.settings._section import require_known


class Combination(Model):
    """Its intervals come from the mean of its members' out-of-fold errors."""

    members: Annotated[list[str], Field(min_length=1)]

    def parts(self, name: str, models: Mapping[str, Model]) -> dict[str, SingleModel]:
        usable = {
            key: model
            for key, model in models.items()
            if isinstance(model, SingleModel) and model.abilities.can_be_combined
        }
        require_known(f"models.{name}.members", self.members, list(usable))
        return {member: usable[member] for member in self.members}
