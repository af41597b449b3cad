"""Run a command against a one-node Slurm on this machine, and stop that Slurm again.

    python tools/slurm.py python -m fractal_vapour submit shot.blend

It waits for the queue to empty before it stops. It needs Debian's `slurm-wlm` and `munge`, and
keeps its key, configuration and state in a scratch folder. The system's own are not touched.
"""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "sinfo", "scontrol")
_CONFIGURATION = """\
ClusterName=vapour
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=100
MinJobAge=0
KillWait=2
ReturnToService=2
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs={cpus} RealMemory={memory}
PartitionName=all Nodes=node Default=YES State=UP
"""


def obstacle() -> str:
    """Why no Slurm can be started here, or nothing."""
    if not all(shutil.which(name, path=_PATH) for name in _PROGRAMS):
        return "Slurm is not installed. On Debian, install slurm-wlm and munge."
    with suppress(OSError):
        if socket.gethostbyname(socket.gethostname()).startswith("127."):
            return ""
    return "Slurm listens where the host's name points. Point that at 127.0.0.1 in /etc/hosts."


def ask(environment: dict[str, str], *command: str) -> str:
    """What one of Slurm's commands prints."""
    return subprocess.run(command, env=environment, capture_output=True, text=True).stdout.strip()


def wait_for(condition: Callable[[], object], what: str, seconds: float = 1200) -> None:
    """Poll until `condition` holds. The limit only ends a run that hangs."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited in vain for {what}.")
        time.sleep(0.5)


def is_idle(environment: dict[str, str]) -> bool:
    """Whether Slurm answers, and says that no job is queued or running."""
    queue = subprocess.run(["squeue", "--noheader"], env=environment, capture_output=True)
    return not queue.returncode and not queue.stdout.strip()


def drain(environment: dict[str, str]) -> None:
    """Wait until no job is queued or running."""
    wait_for(lambda: is_idle(environment), "the queue to empty")


def _free_ports() -> list[int]:
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return [a.getsockname()[1], b.getsockname()[1]]


@contextmanager
def cluster(cpus: int = 2) -> Iterator[dict[str, str]]:
    """A running Slurm for the time of the block. Gives the environment for its commands."""
    if reason := obstacle():
        raise RuntimeError(reason)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        host, user = socket.gethostname().partition(".")[0], getpass.getuser()
        values = {"host": host, "user": user, "folder": folder, "cpus": cpus}
        values["memory"] = max(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 20, 8000)
        (folder / "slurm.conf").write_text(_CONFIGURATION.format(ports=_free_ports(), **values))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH"))}
        environment |= {"PATH": _PATH, "SLURM_CONF": str(folder / "slurm.conf")}
        log, daemons = stack.enter_context((folder / "log").open("w")), []

        def start(*command: str) -> None:
            daemons.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
            stack.callback(daemons[-1].wait)
            stack.callback(daemons[-1].terminate)

        def alive() -> bool:
            if any(daemon.poll() is not None for daemon in daemons):
                raise RuntimeError(f"Slurm did not start:\n{(folder / 'log').read_text()}")
            return True

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for(lambda: alive() and (folder / "munge.socket").exists(), "MUNGE", 300)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        wait_for(lambda: alive() and ask(environment, "sinfo", "-ho%t") == "idle", "the node", 300)
        stack.callback(drain, environment)
        stack.callback(ask, environment, "scancel", f"--user={user}")
        yield environment


def main(command: list[str]) -> int:
    """Run the command and return its exit code."""
    if not command or obstacle():
        print(obstacle() if command else __doc__, file=sys.stderr)
        return 2
    with cluster() as environment:
        code = subprocess.run(command, env=environment).returncode
        wait_for(lambda: is_idle(environment), "the queue to empty", float("inf"))
    return code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
