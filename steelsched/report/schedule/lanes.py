"""The lanes of a schedule's chart: rows of marks, in minutes across and pixels down."""

from collections import Counter, defaultdict
from typing import Any

from steelsched.phrases import moment
from steelsched.report.schedule.assessment import Assessment
from steelsched.report.schedule.marks import PRODUCT_COLOURS
from steelsched.report.time_axis import KeyEntry
from steelsched.report.wording import natural_key

MOST_PRODUCTS = 24
SPACE = 6  # pixels


class Lanes:
    """`data` has the rows of each kind of mark, and `labels` each lane's middle and name.

    `colours` has the products that get a lane: all, or those that the most orders need.
    `key` has the kinds of mark in use.
    """

    def __init__(self, assessment: Assessment, end: int) -> None:
        self.assessment, self.instance, self.end = assessment, assessment.instance, end
        self.data: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.labels: list[tuple[float, list[str]]] = []
        self.key: set[KeyEntry] = set()
        self.height = SPACE
        orders = Counter(product for order in self.instance.orders for product in order.needs)
        shown = sorted(self.instance.products, key=lambda p: -orders[p])[:MOST_PRODUCTS]
        self.colours = {
            product: PRODUCT_COLOURS[index % len(PRODUCT_COLOURS)]
            for index, product in enumerate(sorted(shown, key=natural_key))
        }

    def add(self, kind: str, entry: KeyEntry, row: dict[str, Any]) -> None:
        """Add a mark that looks like an entry of the key."""
        self.key.add(entry)
        look = {"shape": entry.shape, "colour": entry.fill, "edge": entry.stroke}
        self.data[kind].append(look | row)

    def time(self, minute: int) -> str:
        return moment(self.instance.start, minute, short=True)

    def interval(self, title: str, start: int, end: int) -> dict[str, str]:
        """The tooltip of something that takes time."""
        times = {"Starts": self.time(start), "Ends": self.time(end)}
        return {"title": title, **times, "Takes": f"{end - start:,} min"}
