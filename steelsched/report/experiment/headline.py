"""The figures at the top of the experiment's page."""

from collections import Counter
from collections.abc import Sequence

from steelsched.phrases import counted, first_few
from steelsched.report.experiment.analysis import Analysis
from steelsched.report.experiment.findings import PAPER_FINDINGS
from steelsched.report.experiment.metrics import METRICS, Metrics
from steelsched.report.experiment.paired import compare
from steelsched.report.page import Figure
from steelsched.report.wording import number


def figures(analysis: Analysis) -> list[Figure]:
    """The headline of one combination."""
    results, solves = analysis.results, analysis.solves
    verdicts = Counter(f.verdict for f in analysis.findings if f.name in PAPER_FINDINGS)
    plain = len(results.unbuffered)
    each = f"each with {counted(plain, 'plan')}"
    if buffered := len(results.fixed) - plain:
        each += f", and {buffered:,} more with a buffer"
    return [
        Figure("Instances", number(results.instances), each),
        Figure(
            "Proven optimal",
            f"{(solves['status'] == 'optimal').sum():,} of {len(solves):,}",
            "plans without a buffer, over all instances",
        ),
        Figure(
            "Findings that hold",
            f"{verdicts['holds']} of {len(PAPER_FINDINGS)}",
            f"{verdicts['fails']} failed, {verdicts['undecided']} undecided",
        ),
        *(lowest(results, metric) for metric in METRICS),
    ]


def lowest(results: Metrics, metric: str) -> Figure:
    """The lowest mean, with or without a buffer. A winner must beat every other plan."""
    condition = results.middle_condition
    plans = [plan for plan in results.fixed if results.has(plan, condition)] or results.plans
    best = min(plans, key=lambda plan: results.mean(plan, condition, metric).mean)
    pairs = (compare(results, "objective", best, plan, condition, metric) for plan in plans)
    close = [
        p.against.label for p in pairs if p and p.against != best and not p.difference.high < 0
    ]
    winner = best.label
    if close:
        winner = f"no clear winner among {counted(len(close) + 1, 'plan')}: "
        winner += first_few([f"“{label}”" for label in (best.label, *close)], 2)
    least = number(results.mean(best, condition, metric).mean, 1)
    return Figure(f"Lowest {METRICS[metric]}", least, f"{winner} ({condition.label})")


def sweep_figures(found: Sequence[Analysis]) -> list[Figure]:
    """The headline of a sweep."""
    verdicts = [
        {f.verdict for analysis in found for f in analysis.findings if f.name == name}
        for name in PAPER_FINDINGS
    ]
    kinds = {
        "Hold everywhere": [seen == {"holds"} for seen in verdicts],
        "Fail everywhere": [seen == {"fails"} for seen in verdicts],
        "Hold or fail by the settings": [seen >= {"holds", "fails"} for seen in verdicts],
        "Undecided in places": [len(seen) < 3 and "undecided" in seen for seen in verdicts],
    }
    counts = sorted({analysis.results.instances for analysis in found})
    instances = f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "instance")
    shown = [Figure("Combinations", number(len(found)), f"each on {instances}")]
    for label, flags in kinds.items():
        names = [name for name, flag in zip(PAPER_FINDINGS, flags, strict=True) if flag]
        shown.append(
            Figure(label, f"{len(names)} of {len(flags)}", ", ".join(names) or "no finding")
        )
    return shown
