"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

INSTANCE_HELP = "A folder of CSV files, or an .xlsx workbook."
SCHEDULE_HELP = "A schedule of that instance."

InstancePath = Annotated[Path, typer.Argument(metavar="INSTANCE", help=INSTANCE_HELP)]
SchedulePath = Annotated[Path, typer.Argument(metavar="SCHEDULE", help=SCHEDULE_HELP)]
OptionalInstance = Annotated[Path | None, typer.Argument(metavar="[INSTANCE]", help=INSTANCE_HELP)]
OptionalSchedule = Annotated[Path | None, typer.Argument(metavar="[SCHEDULE]", help=SCHEDULE_HELP)]

Alpha = Annotated[
    float | None,
    typer.Option(
        metavar="A", help="Size of the delays: 0.15 lets each operation run up to 15% longer."
    ),
]
DelayModels = Annotated[
    list[str] | None,
    typer.Option(
        "--delay-model",
        metavar="[STAGE=]MODEL",
        help="uniform (the default), lognormal:cv=1, breakdowns:mtbf=2000,mttr=90 or "
        "log:file=FILE. Repeat it to give stages their own.",
    ),
]
Literal = Annotated[
    bool,
    typer.Option("--literal", help="Under delay, let orders start before their planned time."),
]
Seed = Annotated[
    int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Seed of the random draws.")
]
