"""Tables of tracks become runs."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from support.command import assert_same_data, contents, frames, series, sets, table

TRACKS = """trial,time,animal,species,x,y,mass
1,0.0,10,sheep,4.0,0.0,50
1,0.0,Rex,dog,-5.0,1.0,20
1,0.0,2,sheep,0.0,3.0,60
1,0.5,2,sheep,1.0,3.0,60
1,0.5,10,sheep,4.5,0.0,50
1,0.5,Rex,dog,-3.0,1.0,20
1,1.5,2,sheep,1.0,4.5,60
1,1.5,10,sheep,5.5,0.0,50
1,1.5,Rex,dog,-1.0,1.0,20
"""


def imported(kelpie, text, *keys, output="run.h5", encoding="utf-8"):
    Path("tracks.csv").write_text(text, encoding=encoding, newline="")
    return kelpie("import", "tracks.csv", *sets(*keys), "-o", output).stderr


def test_animals_times_and_velocities(kelpie):
    said = imported(kelpie, TRACKS, "tracks.properties=mass")
    assert (
        said.count("\n") == 1 and "read 3 animals in 3 frames" in said and 'ignored "trial"' in said
    )
    stored = contents("run.h5")
    assert list(table("run.h5", "animals")["name"]) == [b"2", b"10", b"Rex"]
    assert list(stored["/particles/agents/species"]) == [0, 0, 1]
    assert list(stored["/particles/agents/position/time"]) == [0, 0.5, 1.5]
    assert frames("run.h5")[2].tolist() == [[1, 4.5], [5.5, 0], [-1, 1]]
    assert frames("run.h5", "velocity")[:, 0].tolist() == [[2, 0], [2, 0], [0, 1.5]]
    assert frames("run.h5", "mass")[1].tolist() == [60, 50, 20]
    imported(kelpie, TRACKS, "tracks.velocity_frames=2", output="slow.h5")
    assert frames("slow.h5", "velocity")[:, 0] == pytest.approx(np.array([[2 / 3, 1]] * 3))


def test_it_is_measured_drawn_and_started_from(kelpie):
    imported(kelpie, TRACKS)
    report = kelpie.json("measure", "run.h5", *sets("observe.species=all"), "-o", "measures.h5")
    assert series("measures.h5")["nearest_distance"][0] == 5
    assert report["outsiders_mean_speed_average"] == pytest.approx(10 / 3)
    kelpie("render", "run.h5", "--trails", 2, "-o", "run.gif")
    start = sets("agents.file=run.h5", "agents.frame=1", "steps=1")
    kelpie("run", "shepherd-fig2", *start, "-o", "herd.h5")
    np.testing.assert_array_equal(frames("herd.h5")[0], frames("run.h5")[1])


def test_gaps_leave_an_animal_out_of_their_frames(kelpie):
    said = imported(kelpie, TRACKS.replace("4.5,0.0,50", "NA,NA,50"))
    assert "1 gap" in said and "left out 1 row without an id or a position" in said
    assert frames("run.h5", "id").tolist() == [[0, 1, 2], [0, 2, -1], [0, 1, 2]]
    assert frames("run.h5", "velocity")[2, 1].tolist() == [1, 0]
    kelpie("measure", "run.h5", *sets("observe.measures=mean_squared_displacement"), "-o", "m.h5")
    assert list(series("m.h5")["mean_squared_displacement"]) == [0, 1, (3.25 + 2.25) / 2]


def test_one_of_several_trials_must_be_chosen(kelpie):
    both = TRACKS + "".join("2" + line[1:] for line in TRACKS.splitlines(keepends=True)[1:])
    Path("tracks.csv").write_text(both)
    said = kelpie.refusal("import", "tracks.csv", "-o", "run.h5")
    assert "tracks.csv:13: this animal is in its frame twice" in said and "tracks.where" in said
    assert "left out 9 rows" in imported(kelpie, both, "tracks.where=Trial=2")
    imported(kelpie, TRACKS, output="one.h5")
    assert_same_data("run.h5", "one.h5")


def test_a_spreadsheets_file_gives_the_same_run(kelpie):
    imported(kelpie, TRACKS, output="clean.h5")
    saved = "Herd 4\r\n\r\n" + TRACKS.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    imported(kelpie, saved.replace("time;animal", "Time (s);ANIMAL"), encoding="utf-16")
    assert_same_data("run.h5", "clean.h5")


def test_map_coordinates_and_timestamps_keep_their_digits(kelpie):
    rows = [
        f"2024-05-03 14:07:0{t},a,{500000.01 + t / 100},{6200000.02 + t / 50}\n" for t in range(3)
    ]
    said = imported(kelpie, "timestamp,id,easting,northing\n" + "".join(rows))
    assert "measured from (500000, 6200000)" in said
    assert frames("run.h5")[:, 0, 1] == pytest.approx([0.02, 0.04, 0.06])
    with h5py.File("run.h5") as file:
        assert list(file["particles/agents/position/time"]) == [0, 1, 2]


def test_kelpies_own_export_comes_back(kelpie):
    kelpie("run", "boids-predator", *sets("steps=20", "output.every=5"), "-o", "made.h5")
    kelpie("export", "made.h5", "-o", "made.csv")
    kelpie("import", "made.csv", "-o", "run.h5")
    made, back = contents("made.h5"), contents("run.h5")
    for name in ("position/value", "velocity/value", "position/step", "species"):
        np.testing.assert_array_equal(
            back[f"/particles/agents/{name}"], made[f"/particles/agents/{name}"]
        )
    assert list(back["/observables/polarisation/value"]) == list(
        made["/observables/polarisation/value"]
    )


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        ("id,x,y\n1,0,0\n", [], "need a column named frame or time"),
        ("frame,x,y\n1,0,0\n1,2,2\n", [], "agents.id_column names the column"),
        ("frame,id,x,y\nsoon,1,0,0\n", [], 'tracks.csv:2: column "frame": "soon" is not a number'),
        ("frame,t,id,x,y\n1,5,1,0,0\n2,4,1,0,0\n", [], "the time is not after that on line 2"),
        (TRACKS, ["tracks.where=trial=7"], "no row has"),
        (TRACKS, ["tracks.where=drive"], "must be COLUMN=VALUE"),
        (TRACKS, ["tracks.properties=age"], 'names "age"'),
        (TRACKS, ["space.boundary=periodic"], "a periodic box needs one"),
    ],
)
def test_refusals_name_the_cause(kelpie, text, keys, said):
    Path("tracks.csv").write_text(text)
    assert said in kelpie.refusal("import", "tracks.csv", *sets(*keys), "-o", "run.h5")
