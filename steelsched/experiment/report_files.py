"""The files at the top of a results folder: what the experiment is, and its report."""

import json
import platform
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from steelsched import __version__, files, solvers
from steelsched.errors import InputError
from steelsched.experiment.config.loading import dump_config
from steelsched.experiment.store import records
from steelsched.experiment.tasks import work
from steelsched.experiment.tasks.grid import TaskGrid
from steelsched.experiment.tasks.steps import SolveTask, seed_of
from steelsched.files.formats.schedule_writer import SUMMARY_COLUMNS
from steelsched.files.storage.folders import read_manifest
from steelsched.files.tabular.cells import Rows

FORMAT = 1
ABOUT = "experiment.json"
KIND, PART_KIND = "results folder", "part of an experiment's report"
NAMES = (
    *(ABOUT, "config.yaml", "seeds.csv", "metrics.csv", "solves.csv", work.TABLES_TEXT),
    *("table3.csv", "table4.csv", "findings.csv", "paired.csv", "report.html"),
)


class ReportFiles:
    """The report and the experiment's description. A report is removed once it is out of date."""

    def __init__(self, grid: TaskGrid, name: str) -> None:
        self.grid, self.root, self.name = grid, grid.root, name

    def is_reported(self, content: str) -> bool:
        """Whether the report of the results with this digest is here, and whole."""
        report = self._saved().get("report")
        return (
            isinstance(report, dict)
            and report.get("fingerprint") == self._fingerprint(content)
            and all((self.root / name).is_file() for name in report.get("files", ()))
            and not records.lacks_files(self.root)
        )

    def check(self) -> None:
        """Raise InputError if replacing the report would cost the user a file."""
        files.check_folder(self.root, KIND, NAMES)
        for folder in self._parts():
            files.check_folder(folder, PART_KIND, ())

    def start(self) -> None:
        """Record the experiment, and withdraw the report of an earlier one."""
        files.write_folder(self.root, self._description(None), KIND)
        for folder in self._parts():
            records.remove(folder)

    def tables(self) -> tuple[bytes, bytes]:
        """metrics.csv and solves.csv, gathered from every instance."""
        metrics = bytearray(files.csv_bytes([work.METRICS_COLUMNS]))
        solves = bytearray(files.csv_bytes([("instance", *SUMMARY_COLUMNS)]))
        for tasks in self.grid:
            rows = (tasks[-1].folder / "metrics.csv").read_bytes().replace(b"\r\n", b"\n")
            metrics += rows.partition(b"\n")[2]
            for task in tasks:
                if isinstance(task, SolveTask):
                    row = (getattr(task.summary, column) for column in SUMMARY_COLUMNS)
                    solves += files.csv_bytes([(task.week.name, *row)])
        return bytes(metrics), bytes(solves)

    def about(self) -> dict[str, str]:
        """What the report's page says of the experiment."""
        config, count = self.grid.config, len(self.grid.sources)
        origin = f"generated from seed {config.instances.seed}, {config.generator.days} days each"
        reading = "their release" if config.simulate.literal else "their planned start"
        about = {
            "Config": self.name,
            "Instances": f"{count:,}, {'from files' if config.instances.paths else origin}",
            "Solver": str(config.solve.solver),
            "Simulation": f"{config.simulate.runs:,} runs; orders may start from {reading}",
            "Delays": "; ".join(
                label if specs == [label] else f"{label} ({' and '.join(specs)})"
                for label, specs in config.simulate.delays.items()
            ),
        }
        if any("delays" in task.settings for task in next(iter(self.grid))[:-1]):
            specs = " and ".join(config.plan_for.delays)
            about["Planned for"] = f"{specs}, alpha {config.plan_for.alpha}"
        return about | {"Release": f"steelsched {__version__}"}

    def publish(self, report: Mapping[str, bytes], content: str) -> None:
        """The top comes last, as it holds the mark that says the report is whole."""
        folders: dict[PurePosixPath, dict[str, bytes]] = {}
        for name, data in report.items():
            folders.setdefault(PurePosixPath(name).parent, {})[PurePosixPath(name).name] = data
        top = folders.pop(PurePosixPath())
        for folder, inside in folders.items():
            files.write_folder(self.root / folder, inside, PART_KIND)
        mark = {"fingerprint": self._fingerprint(content), "files": sorted(report)}
        files.write_folder(self.root, top | self._description(mark), KIND)

    def text(self) -> str:
        return (self.root / work.TABLES_TEXT).read_text("utf-8", "replace")

    def _fingerprint(self, content: str) -> str:
        return records.digest([__version__, dump_config(self.grid.config), content])

    def _saved(self) -> dict[str, Any]:
        try:
            saved = dict(json.loads((self.root / ABOUT).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}
        if isinstance(saved.get("format"), int) and saved["format"] > FORMAT:
            raise InputError(
                f"{self.root} is a results folder of format {saved['format']}, but this release "
                f"reads format {FORMAT}; upgrade steelsched"
            )
        return saved

    def _parts(self) -> list[Path]:
        manifests = ((folder, read_manifest(folder)) for folder in self.root.glob("*"))
        return [folder for folder, manifest in manifests if manifest and manifest.kind == PART_KIND]

    def _description(self, report: Mapping[str, Any] | None) -> dict[str, bytes]:
        config = self.grid.config
        seeds = {"solve": config.solve.seed, "buffer": config.buffers.seed}
        seeds["simulate"] = config.simulate.seed
        by_instance: Rows = (
            (source.name, *(seed_of(step, seed, source.name) for step, seed in seeds.items()))
            for source in self.grid.sources
        )
        versions = {"steelsched": __version__, "python": platform.python_version()}
        about = {
            "format": FORMAT,
            "seeds": {"generate": config.instances.seed, **seeds},
            "versions": versions | solvers.solver_versions(),
            "report": report,
        }
        heading = "# Every setting of this experiment. To change one, use --set or edit a copy.\n"
        return {
            "config.yaml": (heading + dump_config(config)).encode(),
            "seeds.csv": files.csv_bytes([("instance", *seeds), *by_instance]),
            ABOUT: json.dumps(about, indent=1).encode() + b"\n",
        }
