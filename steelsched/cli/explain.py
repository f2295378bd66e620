"""`steelsched explain`."""

from typing import Annotated

import typer

from steelsched.cli.json_output import record
from steelsched.cli.options import InstancePath, SchedulePath
from steelsched.cli.printing import plain

WIDTH = 100

OrderId = Annotated[
    str | None,
    typer.Option("--order", metavar="ID", help="Explain this order alone, even if it is on time."),
]


def explain(
    instance_path: InstancePath, schedule_path: SchedulePath, order: OrderId = None
) -> None:
    """Say why each late or unfilled order is so, the costliest first.

    \b
      steelsched explain week.xlsx plan
      steelsched explain week.xlsx plan --order O017

    "Late in every plan" is proven. "Late in this plan" means that there is no such proof.
    """
    import textwrap
    from collections import Counter

    from steelsched import explaining, files
    from steelsched.phrases import counted

    instance = files.read_instance(instance_path)
    schedule = files.read_schedule(schedule_path, instance)
    explanations = explaining.explain(instance, schedule, order)
    record(explanations=explanations)
    paragraphs = []
    if order is None:
        verdicts = Counter(each.verdict for each in explanations).most_common()
        counts = "; ".join(f"{count:,} {verdict}" for verdict, count in verdicts)
        paragraphs = [f"Of {counted(len(instance.orders), 'order')}: {counts or 'all on time'}."]
    paragraphs += [each.text for each in explanations]
    lines = textwrap.TextWrapper(
        WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    print("\n\n".join(lines.fill(plain(paragraph)) for paragraph in paragraphs))
