"""Tracks as loggers, trackers and simulators write them are read rightly, or refused by cause."""

from pathlib import Path

import h5py
import kelpie as kp
import numpy as np
import pytest
from support.command import assert_same_data, frames, series, sets, table


def imported(kelpie, text, *keys, output="run.h5"):
    Path("tracks.txt").write_text(text)
    return kelpie("import", "tracks.txt", *sets(*keys), "-o", output, "--overwrite").stderr


def refusal(kelpie, text, *keys):
    Path("tracks.txt").write_text(text)
    return kelpie.refusal("import", "tracks.txt", *sets(*keys), "-o", "refused.h5")


def walk(heading, *times):
    """One animal, 60 farther at each time."""
    return "\n".join([f"{heading};id;x;y", *(f"{t};ewe;{60 * k};0" for k, t in enumerate(times))])


# Each is three times, a minute apart.
MINUTES = {
    "date and clock": (
        ["date;time", "2022-04-11;23:59:00", "2022-04-12;00:00", "2022-04-12;0:01"],
        [],
    ),
    "AM and PM": (
        ["Date;Time", "4/30/2022;11:59 PM", "5/1/2022;12:00 AM", "5/1/2022;12:01 am"],
        [],
    ),
    "noon": (["time", "11:59:00 AM", "12:00:00\u202fPM", "12:01:00 p.m."], []),
    "dots": (["datetime", "01.02.2022 23:59", "02.02.2022 00:00", "02.02.2022 00:01"], []),
    "one doubtful day": (["timestamp", "3/5/2022 1:58", "3/5/2022 1:59", "3/5/2022 2:00"], []),
    "zones": (
        ["t", "2023-10-29T02:59+02:00", "2023-10-29 02:00:00 +0100", "2023-10-28T20:01:00-05"],
        [],
    ),
    "serial": (["DateTime", "45000,9993055556", "45001", "45001,0006944444"], []),
    "serial, named so": (
        ["t", "45000.9993055556", "45001", "45001.0006944444"],
        ["agents.time_unit=days"],
    ),
    "serial parts": (
        ["d;c", "45000;0.9993055556", "45001;0", "45001;0.0006944444"],
        ["agents.time_column=d,c"],
    ),
    "seconds of a day": (
        ["day;s", "20220411;86340", "20220412;0", "20220412;60"],
        ["agents.time_column=day,s"],
    ),
}


@pytest.mark.parametrize("name", MINUTES)
def test_times(kelpie, name):
    lines, keys = MINUTES[name]
    imported(kelpie, walk(*lines), *keys)
    with kp.open("run.h5") as run:
        assert run.times.tolist() == [0, 60, 120]
        assert run.positions[:, 0, 0].tolist() == [0, 60, 120]
    start = sets("agents.file=tracks.txt", "space.dimensions=2", "space.boundary=open", "steps=0")
    kelpie("run", "boids-birds", *start, *sets(*keys), "-o", "start.h5")
    assert (frames("start.h5")[0, 0, 0], frames("start.h5", "velocity")[0, 0, 0]) == (120, 1)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (["time", "23:59:00", "00:00:00"], 'tracks.txt:3: column "time" passes midnight'),
        (["date;time", "3/5/2022;09:00", "4/5/2022;08:00"], "the day or the month first"),
        (["date;time", "3 May;09:00", "4 May;08:00"], '"3 May" is not a date'),
        (["date;time", "2022-04-11;50", "2022-04-11;70", "2022-04-12;60"], "agents.time_column ="),
        (["time", "45000.999306", "45001.000694"], "set agents.time_unit"),
    ],
)
def test_doubtful_times(kelpie, lines, said):
    assert said in refusal(kelpie, walk(*lines))


LONG = "frame,id,x,y\n10,1,0.5,1\n10,2,2.5,1.5\n11,1,0.75,1\n11,2,2.25,2\n"
BARE = "1 10 0.5 1\n1 11 0.75 1\n2 10 2.5 1.5\n2 11 2.25 2\n"
SAME_AS_LONG = {
    "ids of NA": (LONG + "11,NA,60,0\n10,NaN,9,9\n", [], "left out 2 rows without an id"),
    "a repeated row": (LONG + "10,2,2.5,1.5\n", [], "left out 1 row that repeats another"),
    "a comment": ("# with x and y in cm\n" + LONG.replace(",", " "), [], "skipped 1 title row"),
    "named ids": ("# PersID Frame X Y\n" + BARE, ["agents.id_column=PersID"], "2 animals"),
    "numbered columns": (BARE, ["agents.id_column=0", "agents.time_column=1"], "2 animals"),
    "wide": ("frame,x1,y1,x2,y2\n10,0.5,1,2.5,1.5\n11,0.75,1,2.25,2\n", [], "columns for 2"),
    "wide, by axis": (
        "Frame;fish1_X (cm);fish2_X;fish1_Y;fish2_Y\n10;0,5;2,5;1;1,5\n11;0,75;2,25;1;2",
        [],
        "columns for 2",
    ),
}


@pytest.mark.parametrize("name", SAME_AS_LONG)
def test_layouts(kelpie, name):
    text, keys, said = SAME_AS_LONG[name]
    imported(kelpie, LONG, output="long.h5")
    assert said in imported(kelpie, text, *keys)
    assert_same_data("run.h5", "long.h5")


def test_a_refusal_names_the_key_that_mends_it(kelpie):
    assert "agents.id_column" in refusal(kelpie, "# PersID Frame X Y\n" + BARE)
    assert "agents.time_column" in refusal(kelpie, BARE, "agents.columns=2,3")
    named = "t,ada_x,ada_y,bo_x,bo_y\n0,1,2,3,4\n1,1,2,NA,NA\n"
    assert 'agents.id_column = "headings"' in refusal(kelpie, named)
    assert "1 gap" in imported(kelpie, named, "agents.id_column=headings")
    assert table("run.h5", "animals")["name"].tolist() == [b"ada", b"bo"]
    assert "name it in agents.id_column" in imported(kelpie, "t,collar,x,y\n0,7,0,0\n1,8,9,9\n")


def test_one_animal_to_a_file(kelpie):
    Path("1.csv").write_text("frame,X (cm),Y (cm)\n10,0.5,1\n11,0.75,1\n")
    Path("2.csv").write_text("y;x;frame\n1,5;2,5;10\n2;2,25;11\n")
    kelpie("import", "2.csv", "1.csv", "-o", "files.h5")
    imported(kelpie, LONG)
    assert_same_data("files.h5", "run.h5")
    assert kelpie.json("import", "1.csv", "-o", "one.h5")["agents"] == 1
    Path("again.csv").write_text("frame,id,x,y\n10,2,9,9\n")
    said = kelpie.refusal("import", "tracks.txt", "again.csv", "-o", "no.h5")
    assert "again.csv:2: " in said and "line 3 of tracks.txt" in said and '"file"' in said


def test_a_comment_is_no_header(kelpie):
    Path("start.csv").write_text("# walkers at dawn, with x and y in cm\n10.5,20.25\n30.5,40.25\n")
    keys = {"agents.file": "start.csv", "space.dimensions": 2, "space.boundary": "open"}
    assert kp.Simulation("boids-birds", keys).positions.tolist() == [[10.5, 20.25], [30.5, 40.25]]


@pytest.mark.parametrize("west", [12, 179.999])
def test_degrees_become_metres(kelpie, west):
    corners = [(west, 60), ((west + 180.002) % 360 - 180, 60), (west, 60.001)]
    rows = [f"0,{k},{lat},{lon}" for k, (lon, lat) in enumerate(corners)]
    text = "\n".join(["frame,id,location-lat,location-long", *rows])
    assert "in metres east and north" in imported(kelpie, text)
    places = frames("run.h5")[0]
    # A degree at 60° on WGS 84 is 55,800 m of longitude, and 111,412 m of latitude.
    assert places[1:] - places[0] == pytest.approx(np.array([[111.6, 0], [0, 111.412]]), abs=0.01)
    start = sets("agents.file=tracks.txt", "space.dimensions=2")
    assert "`kelpie import`" in kelpie.refusal("run", "boids-birds", *start)


def test_degrees_under_other_headings(kelpie):
    text = "frame,id,x,y\n0,a,12,60\n1,a,12.002,60\n"
    assert "look like a longitude and a latitude" in imported(kelpie, text)
    imported(kelpie, text, "tracks.degrees=true", "tracks.map_centre=[12, 60]")
    assert frames("run.h5")[:, 0, 0] == pytest.approx([0, 111.6], abs=0.01)


def dump(*frames, columns="x y z", box="pp pp pp\n0 8\n0 8\n0 8"):
    boxes = box if isinstance(box, list) else [box] * len(frames)
    return "".join(
        f"ITEM: TIMESTEP\n{10 * k}\nITEM: NUMBER OF ATOMS\n{len(atoms)}\n"
        f"ITEM: BOX BOUNDS {boxes[k]}\nITEM: ATOMS id {columns}\n"
        + "".join(f"{i} {atom}\n" for i, atom in enumerate(atoms))
        for k, atoms in enumerate(frames)
    )


def measured(kelpie, name):
    kelpie("measure", "run.h5", *sets(f"observe.measures={name}"), "-o", "m.h5", "--overwrite")
    return series("m.h5")[name].tolist()


@pytest.mark.parametrize(
    "text",
    [
        dump(["3 2 2"], ["9 2 2"], columns="xu yu zu"),
        dump(["0.375 0.25 0.25"], ["1.125 0.25 0.25"], columns="xsu ysu zsu"),
        dump(["3 2 2 -1 0 0"], ["1 2 2 0 0 0"], columns="x y z ix iy iz"),
        dump(["3 2 2 3 2 2"], ["1 2 2 9 2 2"], columns="x y z xu yu zu"),
    ],
)
def test_unwrapped_paths(kelpie, text):
    imported(kelpie, text)
    assert frames("run.h5")[:, 0, 0].tolist() == [3, 1]
    assert frames("run.h5", "velocity")[1, 0, 0] == pytest.approx(0.6)
    assert measured(kelpie, "mean_squared_displacement") == [0, 36]
    flock = kp.Simulation("boids-birds", {"agents.file": "tracks.txt", "space.boundary": "open"})
    assert flock.velocities[0, 0] == pytest.approx(0.6)


def test_wrapped_paths_are_unwrapped_as_the_advice_says(kelpie):
    text = dump(["5 2 2"], ["7.5 2 2"], ["2 2 2"])
    imported(kelpie, text)
    asked = sets("observe.measures=mean_squared_displacement")
    assert "output.images = true" in kelpie.refusal("measure", "run.h5", *asked)
    imported(kelpie, text, "output.images=true")
    assert measured(kelpie, "mean_squared_displacement") == [0, 6.25, 25]


def test_a_box_that_wraps_on_some_axes(kelpie):
    slab = dump(*[["7.5 4 0.5", "0.5 4 7.5"]] * 2, box="pp pp ff\n0 8\n0 8\n0 8")
    assert "warning" not in imported(kelpie, slab)
    with kp.open("run.h5") as run:
        assert run.config["space"]["boundary"] == ["periodic", "periodic", "open"]
    assert measured(kelpie, "nearest_distance") == pytest.approx([50**0.5] * 2)


def test_boxes_that_a_run_cannot_hold(kelpie):
    growing = dump(["7 4 4"], ["1 4 4"], box=[f"pp pp pp\n0 {size}\n0 8\n0 8" for size in (8, 9)])
    assert "changes its size" in refusal(kelpie, growing)
    imported(kelpie, growing, "space.boundary=open")
    assert frames("run.h5", "velocity")[1, 0].tolist() == pytest.approx([0.3, 0])
    tilted = dump(["5 7.5 4"], ["3 0.5 4"], box="xy xz yz pp pp pp\n0 10 2\n0 8 0\n0 8 0")
    assert "is tilted" in refusal(kelpie, tilted)
    imported(kelpie, tilted, "space.boundary=open")
    assert frames("run.h5", "velocity")[1, 0].tolist() == pytest.approx([0, 0.1])


def test_extended_xyz(kelpie):
    def xyz(comment):
        return "".join(
            f"2\n{comment}\nA {a} 4 4\nA {b} 4 4\n" for a, b in [(7.75, 0.75), (0.25, 1.25)]
        )

    lattice = 'Lattice="8 0 0 0 8 0 0 0 8" Properties=species:S:1:pos:R:3'
    for flags, distance, speed in [
        ("", 1, 0.5),
        (' pbc="T T F"', 1, 0.5),
        (' pbc="F F F"', 7, -7.5),
    ]:
        imported(kelpie, xyz(lattice + flags))
        assert measured(kelpie, "nearest_distance")[0] == distance
        assert frames("run.h5", "velocity")[1, 0, 0] == speed
    assert "is tilted" in refusal(kelpie, xyz('Lattice="0 4 4 4 0 4 4 4 0"'))


def test_h5mds_offsets_and_fill_values(kelpie):
    with h5py.File("other.h5", "w") as file:
        group = file.create_group("particles/all")
        group["position/value"], group["position/step"] = np.ones((3, 6, 3)), 10
        group["position/value"][:, 2] = np.nan
        group["position/step"].attrs["offset"] = 10
        group["velocity/value"] = np.arange(1.0, 5)[:, None, None] * np.ones((4, 6, 3))
        group["velocity/step"] = 10
        ids = group.create_dataset("id/value", (3, 6), "u4", fillvalue=2**32 - 1)
        ids[:, :2], ids[:, 3:5] = [0, 1], [2, 3]
        group["id/step"] = group["position/step"]
    flock = kp.Simulation("boids-birds", {"agents.file": "other.h5"})
    assert flock.velocities.tolist() == [[4, 4, 4]] * 4


def test_a_run_grows_with_the_rows_and_not_with_the_ids(kelpie):
    frame, k = np.divmod(np.arange(20_000), 10)
    rows = np.c_[frame, k + 10 * ((frame + k) // 10), frame % 97, k]
    np.savetxt("tracks.csv", rows, "%d", ",", header="frame,id,x,y", comments="")
    kelpie("import", "tracks.csv", "-o", "run.h5")
    assert Path("run.h5").stat().st_size < 100 * len(rows)


def test_a_bad_time_beside_a_date_is_blamed_itself(kelpie):
    rows = "Date,Time,id,x,y\n4/30/2022,soon,a,1,2\n5/1/2022,00:01,a,2,2\n"
    assert '"soon" is not' in refusal(kelpie, rows)
