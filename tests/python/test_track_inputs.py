"""Tracks come from pandas, NumPy and the movement package.

movement 0.15.0 read a SLEAP analysis file of POSITIONS, and saved it as fixtures/movement.nc and,
as DeepLabCut's table, fixtures/movement-dlc.csv.
"""

import kelpie as kp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.command import ROOT

# [frame, animal, axis] of the head. The tail is 1 behind.
POSITIONS = np.arange(24.0).reshape(4, 3, 2) ** 2 / 8
POSITIONS[1, 2] = np.nan
pytestmark = pytest.mark.filterwarnings("ignore:.*without an id or a position")


def assert_has_the_positions(run, times=(0, 1, 2, 3), names=("ada", "bo", "cy")):
    np.testing.assert_array_equal(np.stack([run.track(k) for k in range(3)], 1), POSITIONS)
    assert run.times == pytest.approx(times) and run.animals["name"].tolist() == list(names)


def test_an_array(tmp_path):
    assert_has_the_positions(kp.import_tracks(POSITIONS, tmp_path / "a.h5"), names="012")
    with pytest.raises(kp.InputError, match=r"\[frame, animal, axis\].* \(4, 2, 5\)"):
        kp.import_tracks(np.zeros((4, 2, 5)), tmp_path / "b.h5")


@pytest.mark.parametrize("kind", ["columns", "index", "stamps", "durations"])
def test_a_data_frame(tmp_path, kind):
    seconds = pd.to_timedelta(np.repeat(range(4), 3), unit="s")
    # The clocks go back after the second.
    stamps = (pd.Timestamp("2023-10-29 00:59:58Z") + seconds).tz_convert("Europe/Paris")
    time = {"stamps": stamps, "durations": seconds}.get(kind, seconds.total_seconds())
    frame = pd.DataFrame({"when": time, "who's": ["ada", "bo", "cy"] * 4})
    frame[["x", "y"]] = POSITIONS.reshape(-1, 2)
    if kind == "index":
        frame = frame.set_index(["when", "who's"])
    keys = {"agents.time_column": "when", "agents.id_column": "who's"}
    before = frame.copy()
    assert_has_the_positions(kp.import_tracks(frame, tmp_path / "run.h5", keys))
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(kp.InputError, match=r"^the DataFrame: .* agents.time_column"):
        kp.import_tracks(frame, tmp_path / "no.h5")


def test_a_dataset_of_movements(tmp_path):
    poses = xr.load_dataset(ROOT / "tests/fixtures/movement.nc")
    with pytest.raises(kp.InputError, match=r"as by data.sel\(keypoints='head'\)"):
        kp.import_tracks(poses, tmp_path / "run.h5")
    keys = {"tracks.properties": "confidence"}
    run = kp.import_tracks(poses.sel(keypoints="head"), tmp_path / "run.h5", keys)
    assert_has_the_positions(run, times=np.arange(4) / 25)
    assert run.properties["confidence"][0].tolist() == [0.5] * 3


def test_deeplabcuts_table_as_a_file_and_through_pandas(tmp_path):
    path, keys = ROOT / "tests/fixtures/movement-dlc.csv", {"agents.columns": ["head.x", "head.y"]}
    assert_has_the_positions(kp.import_tracks(table=path, output=tmp_path / "a.h5", overrides=keys))
    frame = pd.read_csv(path, header=[0, 1, 2, 3], index_col=0)
    assert_has_the_positions(kp.import_tracks(frame, tmp_path / "b.h5", keys))
