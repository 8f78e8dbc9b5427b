"""Kelpie beside its peers, on the same flocks, rule and threads. scripts/bench runs this."""

import argparse
import os
import statistics
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from contenders import PEERS, CannotRun, Contender, can_take, share_that_differs
from peers.protocol import Case
from workloads import WORKLOADS, Workload

from measure import kelpie, measure, processor

MOST_THAT_DIFFER = 0.001
END_TO_END_STEPS, FRAME_EVERY = 20, 10
Times = dict[str, list[float]]


def time_steps(
    workload: Workload, case: Case, peers: list[str], rounds: int
) -> tuple[Times, float]:
    """The first step, which may compile, is checked and not timed. Then the programs take turns.
    Also returns the largest share of agents on which a peer differs from Kelpie."""
    with ExitStack() as stack:
        running = {"kelpie": stack.enter_context(Contender(workload.ours, case))}
        running["kelpie"].ask(f"step {workload.checked}")
        expected = running["kelpie"].state()
        worst = 0.0
        for name in peers:
            try:
                peer = stack.enter_context(Contender(name, case))
                peer.ask(f"step {workload.checked}")
            except (CannotRun, OSError) as error:
                print(f"{name} cannot run: {error}", flush=True)
                continue
            differs = share_that_differs(case, peer.state(), expected)
            if differs > MOST_THAT_DIFFER:
                raise SystemExit(
                    f"{name} and Kelpie take different steps for {differs:.2%} of agents"
                )
            worst = max(worst, differs)
            running[name] = peer
        times: Times = defaultdict(list)
        for _ in range(rounds):
            for name, contender in running.items():
                times[name].append(contender.ms_per_step(workload.steps))
    return times, worst


def time_end_to_end(case: Case, peers: list[str], rounds: int) -> Times:
    """From starting a process to its exit. Kelpie's command writes HDF5 with observables and waits
    for the disk. The peers write raw numbers, and find their compiled code cached."""
    folder = Path(case.start).parent
    run = kelpie(
        "run", "boids-benchmark", f"steps={END_TO_END_STEPS}", f"output.every={FRAME_EVERY}"
    )
    run += ["--threads", str(case.threads), "--overwrite", "-o", folder / "run.h5"]
    times: Times = defaultdict(list)
    for _ in range(rounds):
        times["kelpie"].append(1000 * measure(run).seconds)
        for name in peers:
            start = time.perf_counter()
            with Contender(name, case) as peer:
                peer.ask(f"save {folder / 'frame.f32'}")
                for frame in range(END_TO_END_STEPS // FRAME_EVERY):
                    peer.ask(f"step {FRAME_EVERY}")
                    peer.ask(f"save {folder / f'frame-{frame}.f32'}")
            times[name].append(1000 * (time.perf_counter() - start))
    return times


def print_row(label: str, times: Times, peers: list[str], differs: str) -> None:
    medians = {name: statistics.median(values) for name, values in times.items()}
    ours = medians.pop("kelpie")
    cells = [f"{medians[name] / ours:.3g}×" if name in medians else "" for name in peers]
    medians.pop("traced", None)
    lead = f"**{min(medians.values()) / ours:.1f}×**" if medians else ""
    ms = f"{ours:.0f}" if ours >= 100 else f"{ours:.3g}"
    print(f"| {label} | {ms} | {' | '.join(cells)} | {lead} | {differs} |", flush=True)


def main() -> None:
    names = [*WORKLOADS, "end-to-end"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=names, default=names)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    arguments = parser.parse_args()
    if arguments.rounds < 1 or arguments.threads < 1:
        parser.error("--rounds and --threads must be at least 1")
    peers: list[str] = arguments.peers

    print(f"{processor()}, {arguments.threads} threads, medians of {arguments.rounds} rounds.")
    print("A peer's column is its time over Kelpie's.\n")
    print(f"| Workload | Kelpie, ms | {' | '.join(peers)} | Fastest peer | Agents that differ |")
    print("|---" * (len(peers) + 4) + "|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.workloads:
            whole = name == "end-to-end"
            workload = WORKLOADS["standard" if whole else name]
            case = workload.prepare(Path(folder), arguments.threads)
            able = [peer for peer in peers if can_take(peer, workload.agents, workload.kind)]
            times, differs = time_steps(workload, case, able, 1 if whole else arguments.rounds)
            if whole:
                ran = [peer for peer in able if peer in times]
                times = time_end_to_end(case, ran, arguments.rounds)
            print_row(name, times, peers, f"{differs:.4%}")


if __name__ == "__main__":
    main()
