"""Made-up experiments whose true effects are known, so that the verdicts are known too."""

from itertools import product

import numpy as np
import pandas as pd

LEVELS = {  # late orders and Deviation at alpha 0.15
    "makespan": (30, 210),
    "total-earliness": (10, 190),
    "min-earliness": (16, 200),
    "expected-tardy": (6, 205),
}
EFFECTS = {  # (buffer, size): spent, and the factors on late orders and Deviation
    ("none", 0): (0, 1, 1),
    ("time", 60): (59, 1, 0.8),
    ("time", 180): (170, 1, 0.5),
    ("resource", 1): (1600, 0.9, 0.9),
    ("resource", 3): (4400, 0.75, 0.8),
    ("time-budget", 60): (60, 1, 0.6),
    ("time-budget", 180): (180, 1, 0.2),
    ("resource-budget", 4400): (4400, 0.6, 0.8),
}
CONDITIONS = {
    ("uniform", 0.1): 0.5,
    ("uniform", 0.15): 1,
    ("uniform", 0.2): 1.6,
    ("breakdowns:mtbf=2000,mttr=90", None): 1.3,
}


def metrics(instances: int = 12) -> pd.DataFrame:
    """Instances differ far more than plans do, so only a paired test can tell the plans apart."""
    rng = np.random.default_rng(0)
    rows = []
    for index, scale in enumerate(rng.uniform(0.4, 1.6, instances)):
        for objective, buffer, condition in product(LEVELS, EFFECTS, CONDITIONS):
            if buffer[0] == "none" or objective in ("min-earliness", "expected-tardy"):
                spent, *factors = EFFECTS[buffer]
                level = np.multiply(LEVELS[objective], factors) * CONDITIONS[condition] * scale
                noisy = level * rng.normal(1, 0.01, 2)
                rows.append([f"w{index:02}", objective, *buffer, spent, *condition, 100, *noisy])
    columns = "instance objective buffer size spent delays alpha runs tardy deviation"
    return pd.DataFrame(rows, columns=columns.split())


def solves(frame: pd.DataFrame) -> pd.DataFrame:
    """Makespan and min-earliness are proven, total earliness is 1% from its bound."""
    rows = frame[["instance", "objective"]].drop_duplicates()
    bounds = {"makespan": 100, "min-earliness": 100, "total-earliness": 101}
    rows = rows.assign(value=100, max_tardiness=0, bound=rows["objective"].map(bounds))
    status = np.where(rows["bound"] == 100, "optimal", "feasible")
    return rows.assign(status=status, solver="auto", seconds=1.5)
