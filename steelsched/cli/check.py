"""`steelsched check`."""

from steelsched.cli.options import InstancePath, OptionalSchedule
from steelsched.errors import CheckError


def check(instance_path: InstancePath, schedule_path: OptionalSchedule = None) -> None:
    """Check an instance, or a schedule against the plant's rules.

    Names every rule that the schedule breaks and exits with 1, or prints its scores.
    """
    from steelsched import files, model
    from steelsched.cli.printing import plain, scores, show
    from steelsched.phrases import counted, moment

    instance = files.read_instance(instance_path)
    if schedule_path is None:
        dues = [order.due for order in instance.orders]
        figures = {
            "route": " > ".join(stage.name for stage in instance.stages),
            "jobs": f"{len(instance.jobs):,}",
            "orders": f"{len(instance.orders):,}",
            "products": f"{len(instance.products):,}",
            "opening stock": f"{sum(instance.stock.values()):,}",
            "first due": moment(instance.start, min(dues)),
            "last due": moment(instance.start, max(dues)),
            "horizon": moment(instance.start, instance.horizon),
        }
        show(f"{instance_path} is a valid instance.", figures)
        return
    schedule = files.read_schedule(schedule_path, instance, checked=False)
    if breaches := model.check(instance, schedule):
        print("\n".join(plain(str(breach)) for breach in breaches))
        raise CheckError(
            f"{schedule_path} breaks the plant's rules in {counted(len(breaches), 'place')}."
        )
    show(f"{schedule_path} keeps every rule.", scores(instance, schedule))
