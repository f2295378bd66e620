"""A due-date rule: take the orders by due time, and run the jobs that make what each lacks."""

from collections import Counter

from steelsched import Instance


def due_date(instance: Instance, seed: int) -> list[str]:
    """The names of the jobs, in the sequence in which they are to run."""
    stock, waiting, sequence = Counter(instance.stock), list(instance.jobs), []
    for order in sorted(instance.orders, key=lambda order: order.due):
        stock.subtract(order.needs)
        for product in order.needs:
            makers = [job for job in waiting if job.output.get(product)]
            makers.sort(key=lambda job: job.output[product] / sum(job.minutes))
            while makers and stock[product] < 0:
                waiting.remove(job := makers.pop())
                sequence.append(job)
                stock.update(job.output)
    return [job.name for job in sequence + waiting]
