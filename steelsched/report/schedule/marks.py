"""The colours and shapes of the schedule's chart, and their entries in its key."""

from itertools import pairwise

from steelsched.report.chart import BLUE, INK, MUTED, RED
from steelsched.report.time_axis import THIN_BAR, WIDE_BAR, KeyEntry

PRODUCT_COLOURS = (
    *("#8db8e0", "#9fd3a8", "#c5aee3", "#7fcfd0", "#d9c58b", "#e8b0cd"),
    *("#b9cf7a", "#c7ab99", "#a3aef0", "#a9c4bc", "#efc2a2", "#b9b0c4"),
)
NO_PRODUCT = "#cfd5dc"
CROSS = "M-1-.6L-.6-1L0-.4L.6-1L1-.6L.4 0L1 .6L.6 1L0 .4L-.6 1L-1 .6L-.4 0Z"

JOB = KeyEntry("Job, by product", WIDE_BAR, PRODUCT_COLOURS[0])
SETUP = KeyEntry("Setup", THIN_BAR, INK)
CHANGEOVER = SETUP._replace(label="Changeover")
DOWNTIME = KeyEntry("Downtime", WIDE_BAR, "#566170")
DELAY = KeyEntry("Delay", WIDE_BAR, "#8f1f6b")
MOVED = KeyEntry("Job moved, in or out", WIDE_BAR, "white", "#0b57d0")
PLANNED = KeyEntry("As planned", THIN_BAR, "#b9c6d4")
OLD_PLAN = PLANNED._replace(label="Old plan")
RECEIPT = KeyEntry("Stock arrives", "triangle-down", BLUE)

RISK_LIMITS = (0.05, 0.25, 0.5)
ON_TIME = KeyEntry("Orders start on time", "circle", "white", MUTED)
AT_RISK = tuple(
    KeyEntry(f"On time, {chance} risk", "circle", fill, MUTED)
    for chance, fill in zip(
        (
            *(f"{100 * low:.0f}-{high:.0%}" for low, high in pairwise(RISK_LIMITS)),
            f"{RISK_LIMITS[-1]:.0%}+",
        ),
        ("#fff0b3", "#ffd04d", "#f59b23"),
        strict=True,
    )
)
LATE = KeyEntry("Orders start late", "diamond", RED)
UNFILLED = KeyEntry("Unfilled, at due time", CROSS, RED)
ORDER_MARKS = (ON_TIME, *AT_RISK, LATE, UNFILLED)  # drawn in this order, so the worst is on top

KEY_ORDER = (
    JOB,
    SETUP,
    CHANGEOVER,
    DOWNTIME,
    DELAY,
    MOVED,
    PLANNED,
    OLD_PLAN,
    RECEIPT,
    *ORDER_MARKS,
)
