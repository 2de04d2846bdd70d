"""`type = "combination"`: the mean of other models of the config, and of outside nowcasts."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import Field

from sglmidas.models._protocol import Model, SingleModel
from sglmidas.models.families._outside import Outside
from sglmidas.settings._section import Count


class Combination(Model):
    """Each member counts alike. A name that is no model's is that of an outside nowcast."""

    members: Annotated[list[str], Field(min_length=1)]
    #: An outside nowcast that is older than this has missed a month of releases.
    stale_days: Count = 31

    def parts(self, name: str, models: Mapping[str, Model]) -> dict[str, SingleModel]:
        self._check(name, models, [name])
        parts: dict[str, SingleModel] = {}
        for member in self.members:
            if member not in models:
                parts[member] = Outside(type="outside", source=member, stale_days=self.stale_days)
            else:
                own = models[member].parts(member, models)
                parts |= {_inside(member, key): part for key, part in own.items()}
        return parts

    def shares(
        self, name: str, models: Mapping[str, Model], absent: Collection[str] = ()
    ) -> dict[str, float]:
        members = [member for member in dict.fromkeys(self.members) if member not in absent]
        shares = {member: 1 / len(members) for member in members if member not in models}
        for member in filter(models.__contains__, members):
            own_absent = [key.removeprefix(f"{member}/") for key in absent if "/" in key]
            own = models[member].shares(member, models, own_absent)
            shares |= {_inside(member, key): share / len(members) for key, share in own.items()}
        return shares

    def describe(self, name: str, models: Mapping[str, Model]) -> list[str]:
        def one(member: str) -> str:
            if member not in models:
                return f"the outside nowcast {member}"
            methods = models[member].describe(member, models)
            return f"{methods[0] if len(methods) == 1 else 'a mean of models'} ({member})"

        return [one(member) for member in dict.fromkeys(self.members)]

    def completed(self, name: str, models: Mapping[str, Model]) -> Model:
        """Folds cannot measure the error of a member that has none, or that has a record."""
        members = [models.get(member) for member in self.members]
        if "intervals" in self.model_fields_set or all(
            isinstance(member, SingleModel) and member.abilities.can_be_combined
            for member in members
        ):
            return self
        return self.model_copy(update={"intervals": "real_time"})

    def _check(self, name: str, models: Mapping[str, Model], above: list[str]) -> None:
        place = f"models.{name}.members"
        if not any(member in models for member in self.members):
            raise ValueError(f"{place}: none is a model; choose from {', '.join(models)}")
        for member in self.members:
            if member in above:
                raise ValueError(f"{place}: '{member}' would be a member of itself")
            if isinstance(inner := models.get(member), Combination):
                inner._check(member, models, [*above, member])


def _inside(member: str, part: str) -> str:
    return member if part == member else f"{member}/{part}"
