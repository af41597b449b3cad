"""A farm's jobs as shell scripts for Slurm. Every argument is quoted, and none passes through a
second shell."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass

_MOST_TASKS = 1000  # Slurm refuses larger arrays unless its administrator allows them.


@dataclass(frozen=True)
class Job:
    """One command for each task. The job waits for the one before: until it has `ended` in any
    way, or else until it has succeeded."""

    name: str
    tasks: Sequence[Sequence[str]]
    ended: bool = False

    def script(self) -> str:
        """The text that `sbatch` reads."""
        if len(self.tasks) == 1:
            return f"#!/bin/sh\nexec {shlex.join(self.tasks[0])}\n"
        cases = (f"{index}) exec {shlex.join(task)} ;;\n" for index, task in enumerate(self.tasks))
        return f'#!/bin/sh\ncase "$SLURM_ARRAY_TASK_ID" in\n{"".join(cases)}esac\nexit 1\n'

    def options(self, logs: str, after: str | None) -> list[str]:
        """The arguments of `sbatch` for a job that writes into the folder `logs`, and follows the
        job numbered `after`."""
        array = len(self.tasks) > 1
        found = ["--parsable", f"--job-name=vapour-{self.name}", f"--chdir={logs}"]
        # Slurm reads patterns in the log's whole path, even if only its name is given.
        number = "%A_%a" if array else "%j"
        found.append(f"--output={logs.replace('%', '%%')}/{self.name}-{number}.log")
        if array:
            found.append(f"--array=0-{len(self.tasks) - 1}")
        if after is not None:
            kind = "afterany" if self.ended else "afterok"
            found += [f"--dependency={kind}:{after}", "--kill-on-invalid-dep=yes"]
        return found


def chunks(frames: Sequence[int], size: int) -> list[Sequence[int]]:
    """The frames in runs of `size`, or of more if there would be too many runs."""
    size = max(size, -(-len(frames) // _MOST_TASKS))
    return [frames[start : start + size] for start in range(0, len(frames), size)]


def frames_text(frames: Sequence[int]) -> str:
    """Frames as the command line's --frames reads them. A range keeps its step and its end."""
    if isinstance(frames, range):
        return f"{frames.start}..{frames.stop - 1}" + (f"x{frames.step}" if frames.step > 1 else "")
    return ",".join(map(str, frames))


def listing(jobs: Sequence[Job], logs: str, extra: Sequence[str] = ()) -> str:
    """A shell script that queues the jobs in order, with `extra` arguments for `sbatch`."""
    lines = ["#!/bin/sh", "set -e", f"mkdir -p {shlex.quote(logs)}"]
    for index, job in enumerate(jobs):
        options = [*extra, *job.options(logs, "" if index else None)]
        words = [shlex.quote(word) for word in options]
        if index:
            words[-2] += '"${job%%;*}"'
        script, end = job.script(), "END"
        while end in script.split("\n"):
            end += "_"
        lines += ["", f"queue() {{ sbatch {' '.join(words)} <<'{end}'", f"{script}{end}", "}"]
        lines.append("job=$(queue)")
        lines.append(f'echo "Queued {job.name} as job $job"')
    return "\n".join(lines) + "\n"
