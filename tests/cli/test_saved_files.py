"""Files as editors and spreadsheets save them give the clean file's result."""

from pathlib import Path

import numpy as np
import pytest
from support.command import assert_same_data, frames, sets

CONFIG = '# Vögel\nsteps = 2\n[agents]\ncount = 20\n[boids]\nview = "cone"\nnoise = 0.5\n'
CSV = "x,y,z,vx,vy,vz\n1.5,-2,0.25,1,0,0\n0,0.001,3,0,-1.5,2\n"

ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16be, no bom": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "shift-jis": lambda text: text.replace("Vögel", "鳥、群れ").encode("cp932"),
    "upper case": lambda text: text.upper().encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
TABLES = {
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spaces after commas": CSV.replace(",", ", "),
    "quoted decimal commas": 'x,y,z,vx,vy,vz\n"1,5",-2,"0,25",1,0,0\n0,"0,001",3,0,"-1,5",2\n',
    "title rows": "Start, 3 May,,,,\n,,,,,\n" + CSV + ",,,,,\n",
    "excel's separator line": "sep=;\n" + CSV.replace(",", ";"),
    "no header": CSV.partition("\n")[2],
    "numpy": "# " + CSV.replace(",", " "),
    "other columns": ",V_z,vy,vx,Z (m),y,x,note\n"
    '0,0,0,1,.25,−2,+1.5,"a, ""b""\nc"\n1,2,-1.5,0,3,1E-3,0\n',
}


@pytest.mark.parametrize("save", ENCODINGS.values(), ids=ENCODINGS)
def test_config(kelpie, save):
    Path("clean.toml").write_text(CONFIG)
    Path("saved.toml").write_bytes(save(CONFIG))
    for name in ("clean", "saved"):
        kelpie("run", f"{name}.toml", "-o", f"{name}.h5")
    assert_same_data("clean.h5", "saved.h5")


@pytest.mark.parametrize(
    "saved",
    [*(save(CSV) for save in ENCODINGS.values()), *(text.encode() for text in TABLES.values())],
    ids=[*ENCODINGS, *TABLES],
)
def test_csv(kelpie, saved):
    Path("start.csv").write_bytes(saved)
    kelpie("run", "boids-swarm", *sets("agents.file=start.csv", "steps=0"), "-o", "run.h5")
    assert (frames("run.h5")[0] == np.float32([[1.5, -2, 0.25], [0, 0.001, 3]])).all()
    assert (frames("run.h5", "velocity")[0] == [[1, 0, 0], [0, -1.5, 2]]).all()


def test_a_starting_file_is_relative_to_its_config_and_wraps_into_the_box(kelpie):
    Path("study").mkdir()
    Path("study/flock.toml").write_text('space.dimensions = 2\nagents.file = "Vögel 1.csv"\n')
    Path("study/Vögel 1.csv").write_text("x,y\n1,2\n23,-6\n")
    assert kelpie.json("run", "study/flock.toml", "-o", "run.h5")["agents"] == 2
    assert frames("run.h5")[0].tolist() == [[1, 2], [3, 4]]
    assert frames("run.h5", "velocity")[0].all(), "velocities not given are drawn"
