"""A function for each analysis. What each does and takes is the server's to say."""

from typing import Any, Generic

from mapi.database import Database
from mapi.declared import ANALYSES
from mapi.released import Counts, Diversity, Kinship, Map, Migration, Variogram
from mapi.result import Result
from mapi.running import AnyResult, run

ARGUMENTS = """`samples` and `data` are as for `read`, or `samples` is a Study. With a `name`, the result's tables stay in the
database. The further arguments are the options for reading, such as srid, and these:"""
ARGUMENTS_OF_SITES = """`sites` is a file's path or a data frame. With a `name`, the result's tables stay in the database. The
further arguments are the options for reading, such as srid, value_column and effort_column, and these:"""


class Function(Generic[AnyResult]):
    """`help` shows its analysis's options."""

    def __init__(self, name: str, result_class: type[AnyResult]) -> None:
        analysis = ANALYSES[name]
        self.__name__ = name
        self.result_class = result_class
        arguments = ARGUMENTS_OF_SITES if analysis.is_of_sites else ARGUMENTS
        options = "\n".join(f"{option.name}: {option.help}" for option in analysis.options)
        self.__doc__ = f"{analysis.help}\n\n{arguments}\n\n{options}"

    def __repr__(self) -> str:
        return f"<function mapi.{self.__name__}>"

    def __call__(
        self,
        samples: Any = None,
        data: Any = None,
        *,
        name: str | None = None,
        database: Database | str | None = None,
        **options: Any,
    ) -> AnyResult:
        if samples is None and ANALYSES[self.__name__].is_of_sites:
            samples = options.pop("sites", None)
        return run(self.result_class, self.__name__, samples, data, name, database, options)


study = Function("study", Result)
screen = Function("screen", Result)
barriers = Function("barriers", Map)
map = Function("map", Map)
covariates = Function("covariates", Result)
decay = Function("decay", Result)
migration = Function("migration", Migration)
resistance = Function("resistance", Result)
diversity = Function("diversity", Diversity)
kinship = Function("kinship", Kinship)
variogram = Function("variogram", Variogram)
counts = Function("counts", Counts)
landscape = Function("landscape", Result)
