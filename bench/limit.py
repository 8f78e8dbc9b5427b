"""The standard step beside the least time that this machine's memory and arithmetic allow."""

import statistics

from measure import BUILD, in_turn

AGENTS, NEIGHBOURS = 1e6, 33.5
AGENT_BYTES = 28
# The offset and its square take 8, the velocity difference 3, the weight 2 and the two sums 12.
PAIR_FLOPS = 25
# What no method could do without, for each agent: bytes moved and operations.
NEEDED = {
    "sort": (2 * AGENT_BYTES, 0),
    "sieve": (12, 0),
    "rule": (2 * AGENT_BYTES, NEIGHBOURS * PAIR_FLOPS),
    "step": (4 * AGENT_BYTES, NEIGHBOURS * PAIR_FLOPS),
}


def main() -> None:
    results = in_turn({name: [BUILD / "bench" / name] for name in ("machine", "phases")}, rounds=5)
    bandwidth, rate = (
        max(result.report[name] for result in results["machine"])
        for name in ("bytes_per_second", "flops_per_second")
    )
    phases = results["phases"]
    taken = {
        name: statistics.median(run.report[name] for run in phases) for name in phases[0].report
    }
    taken["step"] = taken["sort"] + taken["sieve"] + taken["rule"]
    print(f"At best {bandwidth / 1e9:.0f} GB/s and {rate / 1e9:.0f} GFLOP/s.\n")
    print("| Phase | ms | Limit, ms | Set by | Distance |\n|---|---|---|---|---|")
    for name, (size, flops) in NEEDED.items():
        limits = {"memory": size / bandwidth, "arithmetic": flops / rate}
        cause = max(limits, key=lambda cause: limits[cause])
        ms = 1000 * AGENTS * limits[cause]
        print(f"| {name} | {taken[name]:.1f} | {ms:.1f} | {cause} | {taken[name] / ms:.1f}× |")
    used = taken["cpu_pairs"] * PAIR_FLOPS * AGENTS / (taken["rule"] / 1000) / rate
    print(f"\nThe rule tests {taken['cpu_pairs']:.0f} pairs an agent, at {used:.0%} of that rate.")


if __name__ == "__main__":
    main()
