"""A farm's jobs as shell scripts for Slurm. Every argument is quoted, and none passes through a
second shell."""

import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

MOST_TASKS = 1000  # Slurm refuses larger arrays unless its administrator allows them.
_MEBIBYTE = 2**20  # Slurm's unit of memory.
_MEMORY_OPTIONS = ("--mem", "--mem-per-cpu", "--mem-per-gpu")  # They exclude each other.
_MEMORY_VARIABLES = ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")
# With --clusters, sbatch answers "number;cluster". A number means nothing on another cluster, so
# later jobs and scancel go to the one that took the first job.
_PREAMBLE = """\
#!/bin/sh
set -e
cluster= queued=
trap '[ $? = 0 ] || [ -z "$queued" ] || scancel ${cluster:+"--clusters=$cluster"} $queued' EXIT

note() {
    job=${2%%;*}
    case $job in ''|*[!0-9]*) echo "sbatch answered: $2" >&2; exit 1 ;; esac
    case $2 in *\\;*) cluster=${2#*;} ;; esac
    queued="$queued $job"
    echo "Queued $1 as job $job${cluster:+ on $cluster}"
}
"""


@dataclass(frozen=True)
class BatchJob:
    """A job, or a job array, with one command for each task.

    `dependency` is Slurm's condition on the job before: "afterok" or "afterany". `memory` is the
    bytes that a task asks for, or 0 for the cluster's default.
    """

    name: str
    tasks: Sequence[Sequence[str]]
    dependency: str = "afterok"
    memory: float = 0.0

    def script(self) -> str:
        """The text that `sbatch` reads."""
        if len(self.tasks) == 1:
            return f"#!/bin/sh\nexec {shlex.join(self.tasks[0])}\n"
        cases = (f"{index}) exec {shlex.join(task)} ;;\n" for index, task in enumerate(self.tasks))
        return f'#!/bin/sh\ncase "$SLURM_ARRAY_TASK_ID" in\n{"".join(cases)}esac\nexit 1\n'

    def options(self, logs: str) -> list[str]:
        """The arguments of `sbatch`, for a job that runs and logs in the folder `logs`."""
        array = len(self.tasks) > 1
        found = ["--parsable", f"--job-name=vapour-{self.name}", f"--chdir={logs}"]
        # Slurm reads patterns in the log's whole path, even if only its name is given.
        number = "%A_%a" if array else "%j"
        found.append(f"--output={logs.replace('%', '%%')}/{self.name}-{number}.log")
        if array:
            found.append(f"--array=0-{len(self.tasks) - 1}")
        if self.memory:
            found.append(f"--mem={math.ceil(self.memory / _MEBIBYTE)}M")
        return found


def chunks(frames: Sequence[int], size: int, most: int = MOST_TASKS) -> list[Sequence[int]]:
    """The frames in runs of `size`, or in longer ones if there would be more than `most` runs."""
    size = max(size, -(-len(frames) // max(most, 1)))
    return [frames[start : start + size] for start in range(0, len(frames), size)]


def frames_text(frames: Sequence[int]) -> str:
    """Frames as the command line's --frames reads them. A range keeps its step and its end."""
    if isinstance(frames, range):
        return f"{frames.start}..{frames.stop - 1}" + (f"x{frames.step}" if frames.step > 1 else "")
    return ",".join(map(str, frames))


def sets_memory(options: Sequence[str], environment: Mapping[str, str]) -> bool:
    """Whether the user's own options or variables for `sbatch` ask for memory."""
    in_options = any(option.partition("=")[0] in _MEMORY_OPTIONS for option in options)
    return in_options or any(environment.get(name) for name in _MEMORY_VARIABLES)


def allocated_memory(environment: Mapping[str, str]) -> float:
    """The bytes that Slurm gave the running task. Infinite outside Slurm, or with --mem=0."""

    def number(name: str) -> int:
        text = environment.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    mebibytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * number("CPUS_ON_NODE")
    return mebibytes * _MEBIBYTE or math.inf


def submission(jobs: Sequence[BatchJob], logs: str, extra: Sequence[str] = ()) -> str:
    """A shell script that queues the jobs in order, with `extra` arguments for `sbatch`. If one is
    refused, it cancels those before."""
    lines = [_PREAMBLE, f"mkdir -p {shlex.quote(logs)}"]
    for index, job in enumerate(jobs):
        words = shlex.join([*extra, *job.options(logs)])
        if index:
            words += f' "--dependency={job.dependency}:$job" --kill-on-invalid-dep=yes'
            words += ' ${cluster:+"--clusters=$cluster"}'
        script, end = job.script(), "END"
        while end in script.split("\n"):
            end += "_"
        lines += ["", f"queue() {{ sbatch {words} <<'{end}'", f"{script}{end}", "}"]
        lines += ["answer=$(queue)", f'note {job.name} "$answer"']
    return "\n".join(lines) + "\n"
