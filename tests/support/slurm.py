"""A real one-node Slurm, on loopback, with all its files in one folder."""

import os
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from support.command import BUILD, wait_for


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def configuration(folder):
    host = socket.gethostname().split(".")[0]
    return f"""
ClusterName=kelpie
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@contextmanager
def slurm_in(folder):
    """Yields a function that runs a command against this Slurm, and returns what it printed."""
    (folder / "slurm.conf").write_text(configuration(folder))
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    environment = os.environ | {
        "SLURM_CONF": f"{folder}/slurm.conf",
        "PATH": f"{BUILD}:{os.environ['PATH']}:/usr/sbin",
    }

    def run(*words):
        return subprocess.check_output(
            list(map(str, words)), env=environment, text=True, timeout=120
        ).strip()

    with ExitStack() as daemons:

        def start(*words):
            daemon = daemons.enter_context(
                subprocess.Popen(words, env=environment, stderr=subprocess.DEVNULL)
            )
            daemons.callback(daemon.terminate)

        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        start("slurmctld", "-D", "-i")
        start("slurmd", "-D")
        wait_for(lambda: run("sinfo", "--noheader", "--format=%T") == "idle")
        daemons.callback(run, "scancel", "--user=root")
        yield run
