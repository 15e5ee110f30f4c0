"""Go through a plan wave by wave. It knows the kinds of plugin, and no plugin by name."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from eventspec.errors import EventspecError, InputError, ManyErrors, PluginError
from eventspec.planning.graph import Node, Plan, locate, title
from eventspec.runner import jobs
from eventspec.runner.cache import Cache
from eventspec.runner.fingerprints import Fingerprinter
from eventspec.runner.jobs import Job
from eventspec.runner.progress import Progress
from eventspec.runner.tasks import execute
from eventspec.runner.values import Values
from eventspec_warehouse.database import Warehouse
from eventspec_warehouse.values import plain


class Engine:
    def __init__(
        self, plan: Plan, warehouse: Warehouse, progress: Progress, *, fresh: bool
    ) -> None:
        self.plan, self.warehouse, self.progress = plan, warehouse, progress
        self.cache = Cache(warehouse, fresh=fresh)
        self.fingerprinter = Fingerprinter()
        self.values = Values()
        self.jobs: dict[Node, Job] = {}
        self.faults: list[EventspecError] = []
        self.crashes: dict[Node, PluginError] = {}

    def run(self, *, dry: bool = False) -> None:
        """Compute every node. With `dry`, go only as far as stored outcomes reach.

        A crash costs the node and what reads it. Faults in the input are
        gathered for as long as no estimator would have to be fitted.
        """
        for wave in self.plan.waves():
            ready = [n for n in wave if all(needed in self.values.by_node for needed in n.needs())]
            prepared = [job for job in map(self._prepare, ready) if job]
            if self.faults and wave[0].fits:
                break
            self.cache.fetch(one for job in prepared for one in job.fingerprints)
            total, done = sum(len(job.tasks) for job in prepared), 0
            for job in prepared:
                with self._reporting(job.node):
                    self._complete(job, done, total, dry)
                done += len(job.tasks)
            self.cache.publish_ticks()
        if self.faults:
            raise ManyErrors([*self.faults, *self.crashes.values()])

    def _prepare(self, node: Node) -> Job | None:
        with self._reporting(node):
            job = jobs.prepare(node, self.values, self.plan.study.header.seed)
            job.fingerprints = [self.fingerprinter.of(task) for task in job.tasks]
            self.jobs[node] = job
        return self.jobs.get(node)

    def _complete(self, job: Job, done: int, total: int, dry: bool) -> None:
        for place, (task, fingerprint) in enumerate(zip(job.tasks, job.fingerprints, strict=True)):
            if known := self.cache.get(fingerprint):
                job.outcomes.append(known[0])
                job.reused += known[1]
            elif not dry:
                self.progress.start(job.node.variant.title, done + place, total)
                with self._reporting(job.node, dict(task.resources.group)):
                    executed = execute(task, self.progress.advance)
                    reusable = self.fingerprinter.vouches_for(task, executed)
                    job.outcomes.append(executed.outcome)
                if len(job.outcomes) == place:
                    return
                self.cache.add(fingerprint, executed, reusable=reusable)
        if len(job.outcomes) == len(job.tasks):
            self.values.by_node[job.node] = jobs.finish(job, self.values, self.warehouse)

    @contextmanager
    def _reporting(self, node: Node, group: dict[str, object] | None = None) -> Iterator[None]:
        try:
            yield
        except (InputError, PluginError) as error:
            variant = node.variant
            where = f"{variant.kind} {title(variant.name, variant.labels | (group or {}))}"
            tree = node.call.tree if node.call else None
            locate(error, self.plan.study.file, tree, variant.line, where)
            if isinstance(error, PluginError):
                self.crashes[node] = error
            else:
                error.where += self._dropped_from(node)
                self.faults.append(error)

    def _dropped_from(self, node: Node) -> str:
        """A fault stores no run, so it must itself show the cells that its data lacks."""
        for variant in node.data.variants if node.data else ():
            value = self.values.of(variant)
            if value and (dropped := value.tables.get("dropped")) and len(dropped.table):
                first = dropped.table[:1].to_pylist()[0]
                cells = ", ".join(
                    str(plain(first.get(key))) for key in ("time", "symbol", "reason")
                )
                return (
                    f"\n  {variant.name}.dropped has {len(dropped.table):,} cells, such as {cells}"
                )
        return ""
