"""The list of published models, as a result."""

from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from convsf import checks
from convsf.document import (
    Column,
    Document,
    Field,
    Part,
    Result,
    Section,
    Table,
    counted,
    field,
    listed,
)
from convsf.errors import InputError
from convsf.library.catalogue import KINDS, catalogue, spelled
from convsf.library.entry import Parameter, PublishedModel

_MOST_IN_FULL = 4  # a list up to this length shows each model's figures and parameters
_CSV = (
    "name",
    "kind",
    "title",
    "usage",
    "definition",
    "unit",
    "years",
    "note",
    "source",
    "second_hand",
)
_CONDITIONS = ("holds_for", "includes", "leaves_out", "basic_period")


def _record(model: PublishedModel) -> dict[str, Any]:
    own = {key: getattr(model, key) for key in _CSV[:-2]}
    cited = {"source": model.source.text, "second_hand": model.source.second_hand}
    parameters = [asdict(each) for each in model.parameters]
    return {**own, **cited, **asdict(model.conditions), "parameters": parameters}


def _parameter_field(parameter: Parameter) -> Field:
    text = parameter.meaning + (f", in {parameter.unit}" if parameter.unit else "")
    if parameter.instead_of:
        text += f" (in place of {parameter.instead_of})"
    elif not parameter.required:
        text += f" (default: {parameter.default:g})" if parameter.default else " (optional)"
    return field(f"{parameter.name}=", text)


def _in_full(model: PublishedModel) -> Section:
    lines = {"model": model.definition, "unit": model.unit, "note": model.note}
    lines |= model.conditions.sentences()
    fields = [field(label, text) for label, text in lines.items() if text]
    fields += [*map(_parameter_field, model.parameters), field("source", str(model.source))]
    return Section(f"{model.usage}: {model.title}", fields)


@dataclass(frozen=True)
class ModelList(Result):
    """The result of `published_models`: the `models` that have this `word` and `kind`."""

    models: tuple[PublishedModel, ...]
    word: str | None = None
    kind: str | None = None
    warnings: tuple[str, ...] = ()

    def _tables(self) -> list[Part]:
        sources = list(dict.fromkeys(model.source for model in self.models))
        columns = [
            Column("name", "usage", numeric=False),
            Column("what it is", "title", numeric=False),
            Column("unit", "unit", numeric=False),
            Column("source", "number"),
        ]
        tables: list[Part] = []
        for kind, models in groupby(self.models, lambda model: model.kind):
            rows = [{**_record(each), "number": sources.index(each.source) + 1} for each in models]
            third = (
                Column("target", "definition", numeric=False) if kind == "target" else columns[2]
            )
            tables.append(Table([*columns[:2], third, columns[3]], rows, kind.capitalize()))
        numbered = [field(str(number), str(each)) for number, each in enumerate(sources, 1)]
        return [*tables, Section("Sources", numbered)]

    def document(self) -> Document:
        few = len(self.models) <= _MOST_IN_FULL
        advice = "Type a name, with your numbers for X, in place of a distribution or a target."
        more = [] if few else ["To see the figures of one, give its name, such as glulam."]
        if len(self.models) == 1:
            name = self.models[0].name
            others = [each for each in catalogue() if name in each and each != name]
            more = [f"See also {listed(others)}."] if others else []
        records = Table(
            (), [_record(model) for model in self.models], key="models", csv=_CSV + _CONDITIONS
        )
        return Document(
            "Published models and targets",
            [f"{counted(len(self.models), 'published model')}. {advice}", *more],
            [*(map(_in_full, self.models) if few else self._tables()), records],
        )


def published_models(word: str | None = None, *, kind: str | None = None) -> ModelList:
    """List the published models, priors and targets that can be given by name.

    Parameters
    ----------
    word : str, optional
        A model's name; or else a word to look for in the names and titles.
    kind : str, optional
        "resistance", "material", "permanent load", "variable load", "imposed load", "unit weight",
        "dimension", "model uncertainty", "prior" or "target".
    """
    models = list(catalogue().values())
    if kind is not None:
        kind = checks.choice("kind", spelled(kind).replace("_", " "), KINDS)
        models = [each for each in models if each.kind == kind]
    if word is not None:
        key = spelled(word)
        holding = [each for each in models if key in spelled(f"{each.name} {each.title}")]
        if not holding:
            hint = checks.near_miss(key, [each.name for each in models])
            raise InputError(f"no published {kind or 'model'} has {word!r:.60} in its name{hint}")
        models = [each for each in holding if each.name == key] or holding
    return ModelList(tuple(models), word, kind)
