import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest
from support.command import ROOT, assert_same_data, mpirun, sets, table

HERDS = """
model = "shepherd"
steps = 400
space.size = 60
[sweep]
replicates = 3
[sweep.axes]
"agents.count" = { from = 10, to = 30, step = 10 }
"sheep.neighbours" = [2, 15]
"""


@pytest.fixture
def herds(kelpie):
    Path("herds.toml").write_text(HERDS)
    return "herds.toml"


def axis(key, values):
    return sets(f"sweep.axes.{key}={values}")


def read_csv(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_two_values_and_three_replicates_are_six_rows(kelpie):
    overrides = [*sets("steps=0", "sweep.replicates=3"), *axis("agents.velocity_spread", [0, 100])]
    kelpie("sweep", "boids-swarm", *overrides, "-o", "study.h5")
    runs = table("study.h5")
    assert list(runs["agents.velocity_spread"]) == [0, 0, 0, 100, 100, 100]
    assert list(runs["replicate"]) == [0, 1, 2, 0, 1, 2]
    assert list(runs["mean_speed"]) == pytest.approx([0] * 3 + [160] * 3, rel=0.12)


def test_ten_replicates_are_ten_different_runs(kelpie):
    kelpie("sweep", "shepherd-fig2", *sets("sweep.replicates=10"), "-o", "study.h5")
    runs = table("study.h5")
    assert len(set(runs["seed"])) == len(set(runs["dog_distance"])) == 10


def test_every_exported_row_replays(kelpie, herds):
    kelpie("sweep", herds, "-o", "study.h5")
    kelpie("export", "study.h5", "--table", "runs", "-o", "runs.csv")
    rows = read_csv("runs.csv")
    assert len(rows) == 15
    for row in rows:
        keys = ("agents.count", "sheep.neighbours", "seed")
        found = kelpie.json("run", herds, *sets(*(f"{key}={row[key]}" for key in keys)))
        for name in ("steps", "success", "dog_distance", "driving_share", "delivered_share"):
            assert found[name] == float(row[name])


def test_cells_sum_up_the_runs(kelpie, herds):
    found = kelpie.json("sweep", herds, *sets("sweep.replicates=20", "steps=180"), "-o", "study.h5")
    assert (found["cells"], found["skipped_cells"], found["runs"]) == (5, 1, 100)
    cells, runs = table("study.h5", "cells"), table("study.h5")
    assert ((cells["success_rate"] > 0) & (cells["success_rate"] < 1)).any()
    for i, successes in enumerate(runs["success"].reshape(5, 20)):
        wilson = binomtest(int(successes.sum()), 20).proportion_ci(method="wilson")
        assert cells["success_rate"][i] == successes.mean()
        assert [cells["success_low"][i], cells["success_high"][i]] == pytest.approx(list(wilson))
    steps = runs["steps"].reshape(5, 20)
    assert cells["steps_se"] == pytest.approx(steps.std(axis=1, ddof=1) / np.sqrt(20))
    kelpie("export", "study.h5", "-o", "cells.csv")
    assert [float(row["steps_mean"]) for row in read_csv("cells.csv")] == list(steps.mean(axis=1))


def test_results_depend_on_neither_threads_nor_other_cells(kelpie, herds):
    kelpie("sweep", herds, "--threads", 1, "-o", "one.h5")
    kelpie("sweep", herds, "--threads", 4, "-o", "four.h5")
    assert_same_data("one.h5", "four.h5")
    kelpie(
        "sweep",
        herds,
        *axis("agents.count", [50, 30]),
        *sets("sheep.neighbours=15"),
        "-o",
        "part.h5",
    )
    kelpie("sweep", herds, *sets("seed=2"), "-o", "other.h5")
    assert list(table("part.h5")["dog_distance"][3:]) == list(table("one.h5")["dog_distance"][-3:])
    assert not set(table("other.h5")["seed"]) & set(table("one.h5")["seed"])


def test_axes_take_ranges_words_and_lists(kelpie):
    overrides = [
        *axis("boids.noise", "{from=0.3, to=0, step=-0.1}"),
        *axis("boids.nearest", '[3, "all"]'),
        *axis("space.size", "[[8, 9, 10]]"),
        *axis("steps", [1]),
    ]
    kelpie("sweep", "boids-swarm", *overrides, "-o", "study.h5")
    kelpie("export", "study.h5", "-o", "cells.csv")
    rows = read_csv("cells.csv")
    assert [row["boids.noise"] for row in rows[::2]] == ["0.3", "0.2", "0.1", "0"]
    assert [row["boids.nearest"] for row in rows[:2]] == ["3", "all"]
    assert (rows[0]["space.size"], rows[0]["steps.limit"]) == ("[8, 9, 10]", "1")


def test_two_axes_end_with_a_map(kelpie, herds):
    lines = kelpie(
        "sweep", herds, *sets("steps=3000", "goal.radius=900"), "-o", "study.h5"
    ).stdout.splitlines()
    assert [line.split() for line in lines[-5:]] == [
        ["sheep.neighbours"],
        ["15", "|", "#", "#"],
        ["2", "|", "#", "#", "#"],
        ["+------------"],
        ["10", "20", "30", "agents.count"],
    ]


def test_a_failed_run_is_recorded_and_the_study_goes_on(kelpie):
    Path("fast.csv").write_text("x,y,z,vx,vy,vz\n9,0,0,1e37,0,0\n")
    overrides = [*sets("agents.file=fast.csv", "steps=5"), *axis("boids.dt", [100, 0.1])]
    result = kelpie("sweep", "boids-swarm", *overrides, "-o", "study.h5")
    assert "boids.dt=100, seed=" in result.stderr
    assert "non-finite" in result.stderr
    runs, cells = table("study.h5"), table("study.h5", "cells")
    assert list(runs["failed"]) == list(cells["failed"]) == [1, 0]
    assert list(cells["runs"]) == [0, 1]
    assert list(np.isnan(runs["polarisation"])) == [True, False]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('"sheep.fear" = []', ":10: sweep.axes.sheep.fear: is empty"),
        (
            '"sheep.fear" = { from = 1, to = 2, step = 0 }',
            ":10: sweep.axes.sheep.fear: the step is 0",
        ),
        ('"sheep.fear" = { from = 2, to = 1, step = 1 }', "is empty"),
        ('"sheep.fear" = { from = 1, to = 2 }', "it has no step"),
        ('"sheep.fear" = { from = 1, to = 2, by = 1 }', "not by"),
        ('"sheep.fear" = { from = 0, to = 1, step = 1e-12 }', "the limit is 1000000"),
        ('"sheep.fear" = { from = 0, to = 1, step = 2e-6 }', "too many"),
        ('"sheep.fear" = [1, -1]', ":10: sheep.fear: must be a number"),
        ('"sheep.fear" = [1, 1.0]', "has 1 twice"),
        ('"sheep.fear" = 3', "must be a list"),
        ('"sheep.feer" = [1]', ":10: sheep.feer: unknown key; did you mean sheep.fear?"),
        ('"dogs.count" = { from = 1, to = 2, step = 0.5 }', "must be a whole number"),
        ('"sheep.neighbour_share" = [0.5]', "either this or sheep.neighbours"),
    ],
)
def test_a_bad_axis_is_refused_before_any_work(kelpie, line, said):
    Path("bad.toml").write_text(HERDS + line)
    assert said in kelpie.refusal("sweep", "bad.toml", "-o", "study.h5")


def test_other_refusals(kelpie, herds):
    def refusal(*arguments):
        return kelpie.refusal("sweep", herds, "-o", "study.h5", *arguments)

    assert "too many" in refusal(*sets("sweep.replicates=1e12"))
    assert "did you mean sweep.replicates?" in refusal(*sets("sweep.replicate=2"))
    assert "no cell to run" in refusal(*sets("sheep.neighbours=99"))
    assert "of memory" in refusal(*axis("agents.count", "[20, 1e12]"))
    for shard in ("4/3", "1", "a/b", "0/0", "1/2x"):
        assert "--shard: must be I/N" in refusal("--shard", shard)
    assert "no [sweep]" in kelpie.refusal("sweep", "boids-swarm", "-o", "study.h5")
    assert "below the number of sheep" in kelpie.refusal("run", herds, *sets("sheep.neighbours=46"))


@pytest.mark.parametrize("numbers", [[0, 1, 2, 3], [4, 2, 3, 1], range(17)])
def test_merged_shards_equal_the_whole_study(kelpie, herds, numbers):
    kelpie("sweep", herds, "-o", "whole.h5")
    for i in numbers:
        kelpie("sweep", herds, "--shard", f"{i}/{len(numbers)}", "-o", f"{i}.h5")
    kelpie("merge", *(f"{i}.h5" for i in numbers), "-o", "merged.h5")
    assert_same_data("whole.h5", "merged.h5")


def test_merge_names_missing_doubled_foreign_and_unfinished_shards(kelpie, herds):
    for name, arguments in {
        "a": ["1/4"],
        "b": ["1/4"],
        "c": ["2/4", *sets("seed=9")],
        "d": ["1/2"],
    }.items():
        kelpie("sweep", herds, "-o", f"{name}.h5", "--shard", *arguments)
    kelpie("sweep", herds, "-o", "e.h5", "--shard", "3/4", "--max-hours", 1e-12, status=75)
    message = kelpie.refusal("merge", *(f"{name}.h5" for name in "abcde"), "-o", "merged.h5")
    assert "a.h5 and b.h5 are both shard 1/4" in message
    assert "c.h5 is of another study than a.h5: seed was 9, and is now 1" in message
    assert "d.h5 is one of 2 shards" in message
    assert "e.h5 is unfinished" in message
    assert "missing shards: 0/4 (or 4/4), 2/4" in message


def test_ranks_share_a_sweep_and_give_the_same_study(kelpie, herds):
    more = sets("sweep.replicates=40")
    kelpie("sweep", herds, *more, "-o", "one.h5")
    assert mpirun(3).json("sweep", herds, *more, "-o", "three.h5")["ranks"] == 3
    assert_same_data("one.h5", "three.h5")


def test_a_version_1_study_opens_whole(kelpie):
    fixture = ROOT / "tests/fixtures/study-v1.h5"
    kelpie("merge", fixture, "-o", "copy.h5")
    Path("stored.toml").write_text(kelpie.json("info", fixture)["config"])
    kelpie("sweep", "stored.toml", "-o", "again.h5")
    for name, column in table(fixture).items():
        assert list(table("copy.h5")[name]) == list(table("again.h5")[name]) == list(column)


def test_a_search_finds_the_grids_crossing_in_a_fifth_of_the_runs(kelpie):
    line = [
        "shepherd-fig3",
        *sets("agents.count=40", "steps=2000"),
        *axis("sheep.neighbours", "{from=2, to=38, step=2}"),
    ]
    grid = kelpie.json("sweep", *line, *sets("sweep.replicates=40", "seed=2"), "-o", "grid.h5")
    cells = table("grid.h5", "cells")
    above = np.argmax(cells["success_rate"] >= 0.5)
    crossing = np.interp(
        0.5, *(cells[name][above - 1 : above + 1] for name in ("success_rate", "sheep.neighbours"))
    )

    search = [
        *line,
        *sets("sweep.search=sheep.neighbours", f"sweep.search_runs={grid['runs'] // 5}"),
    ]
    assert kelpie.json("sweep", *search, "-o", "search.h5")["runs"] * 5 <= grid["runs"]
    found = table("search.h5", "thresholds")
    assert found["low"][0] <= crossing <= found["high"][0] < found["low"][0] + 3
    kelpie("sweep", *search, "-o", "again.h5", "--max-hours", 3e-5, "--threads", 1, status=75)
    mpirun(2)("sweep", *search, "-o", "again.h5", "--resume")
    assert_same_data("search.h5", "again.h5")


def test_a_search_needs_a_rising_axis_and_a_model_that_can_succeed(kelpie, herds):
    def refusal(config, key, *arguments):
        return kelpie.refusal(
            "sweep", config, *sets(f"sweep.search={key}"), *arguments, "-o", "a.h5"
        )

    assert "is not an axis" in refusal(herds, "sheep.fear")
    assert "rising numbers" in refusal(herds, "sheep.fear", *axis("sheep.fear", [2, 1]))
    assert "--shard" in refusal(herds, "agents.count", "--shard", "1/2")
    assert "no success" in refusal("boids-birds", "boids.dt", *axis("boids.dt", [1, 2]))
