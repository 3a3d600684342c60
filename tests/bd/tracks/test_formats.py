"""The same film, in each form that it may be saved in."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from bd import InputError, PhysicsWarning
from bd.tracks.read import read_tracks
from tests.bd.tracks.films import RATE, assert_holds, film

pytestmark = pytest.mark.filterwarnings("error")
FILM = film()
MICRONS = FILM.assign(**{axis: FILM[axis] * 1e6 for axis in "xyz"})
HEADED = MICRONS.rename(columns={axis: f"{axis} (µm)" for axis in "xyz"})
CSV = HEADED.to_csv(index=False)
ONE = FILM[FILM.particle == 0]


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, encoding="utf-8", **options):
        (tmp_path / "tracks.txt").write_text(text, encoding)
        return read_tracks(tmp_path / "tracks.txt", **({"frame_rate": RATE} | options))

    return save_and_read


def with_heading(line):
    return line + "\n" + CSV.split("\n", 1)[1]


AS_SAVED = {
    "semicolons": HEADED.to_csv(sep=";", decimal=","),
    "shuffled": HEADED.sample(frac=1, random_state=1).iloc[:, ::-1].to_csv(sep="\t"),
    "titled": "Sample 3, 25 °C\nfps,50\n\n" + CSV.replace("\n", "\n\n"),
    "units below": with_heading("x,y,z,particle,frame\num,um,um,,"),
    "suffixes": with_heading("Position X in um,y_um,Z/µm,Track ID,Frame #"),
    "wrapped": with_heading('"x\n[um]","y\n[um]","z\n[um]",particle,frame'),
    "commented": with_heading("# x [um] y [um] z [um] particle frame").replace(",", " "),
    "labelled": HEADED.assign(particle="bead " + HEADED.particle.astype(str))
    .set_index("particle")
    .to_csv(),
    "both units": HEADED.assign(x=0.5, y=0.5).to_csv(),
    "indexed twice": HEADED.set_index("frame", drop=False).to_csv(),
    "fenced": "```csv\n" + CSV + "```\n",
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_tables_as_people_save_them(read, name):
    assert_holds(read(AS_SAVED[name]), FILM)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp1252"])
def test_encodings(read, encoding):
    assert_holds(read(CSV, encoding), FILM)


def test_trackpy_in_pixels(read):
    text = MICRONS.assign(x=MICRONS.x * 4, y=MICRONS.y * 4, mass=9.5)[
        ["y", "x", "mass", "frame", "particle"]
    ].to_csv()
    assert_holds(read(text, pixel_size="250 nm"), FILM, "xy")
    with pytest.warns(PhysicsWarning, match="unit forgotten"):
        read(text)
    with pytest.raises(InputError, match="in pixels: give pixel_size"):
        read(text.replace("y,x", "y [px],x [px]"))


def test_z_may_have_a_scale_of_its_own(read):
    text = MICRONS.assign(x=MICRONS.x * 4, y=MICRONS.y * 4).to_csv()
    assert_holds(read(text, pixel_size="250 nm", length_unit="um"), FILM)
    assert_holds(read(text, pixel_size=("250 nm", "1 um")), FILM)


def trackmate(units="(micron),(micron),(micron),(sec)", rate=RATE):
    rows = MICRONS.sample(frac=1, random_state=2).itertuples()
    return (
        "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,MANUAL_SPOT_COLOR\n"
        "Label,Spot ID,Track ID,X,Y,Z,T,Frame,Manual spot color\n"
        f"Label,Spot ID,Track ID,X,Y,Z,T,Frame,Spot color\n,,,{units},,\n"
    ) + "".join(
        f"ID{r.Index},{r.Index},{r.particle},{r.x},{r.y},0.0,{r.frame / rate},{r.frame},\n"
        for r in rows
    )


@pytest.mark.slow
def test_trackmate_spots(read, tmp_path):
    assert_holds(read(trackmate(), frame_rate=None), FILM, "xy")
    assert_holds(read_tracks(pd.read_csv(tmp_path / "tracks.txt")), FILM, "xy")
    uncalibrated = trackmate("(pixel),(pixel),(pixel),(frame)", rate=1)
    assert_holds(read(uncalibrated, pixel_size="1 um"), FILM, "xy")
    assert_holds(read(trackmate(rate=1)), FILM, "xy")
    with pytest.warns(PhysicsWarning, match="count frames, give frame_rate"):
        read(trackmate(rate=1), frame_rate=None)
    with pytest.warns(PhysicsWarning, match="1 rows, from line 68 on, are in no track"):
        assert_holds(read(trackmate() + "ID99,99,,1.5,2.5,0.0,0.0,0,\n"), FILM, "xy")


def test_trackmate_xml(read):
    exported = (
        '<?xml version="1.0"?>\n<Tracks spaceUnits="micron" frameInterval="20" timeUnits="ms">'
    )
    spots, tracks = "", ""
    for number, track in MICRONS.groupby("particle"):
        exported += "<particle>"
        tracks += f'<Track TRACK_ID="{number}">'
        for r in track.itertuples():
            exported += f'<detection t="{r.frame}" x="{r.x}" y="{r.y}" z="{r.z}"/>'
            spots += f'<Spot ID="{r.Index}" FRAME="{r.frame}" POSITION_T="{r.frame / RATE}" '
            spots += f'POSITION_X="{r.x}" POSITION_Y="{r.y}" POSITION_Z="{r.z}"/>'
            if r.Index > track.index[0]:
                tracks += f'<Edge SPOT_SOURCE_ID="{r.Index - 1}" SPOT_TARGET_ID="{r.Index}"/>'
        exported += "</particle>"
        tracks += "</Track>"
    assert_holds(read(exported + "</Tracks>", frame_rate=None), FILM)
    session = (
        f'<TrackMate><Model spatialunits="µm" timeunits="sec"><AllSpots>{spots}</AllSpots>'
        f'<AllTracks>{tracks}</AllTracks><FilteredTracks><TrackID TRACK_ID="0"/>'
        '<TrackID TRACK_ID="1"/></FilteredTracks></Model></TrackMate>'
    )
    assert_holds(read(session, frame_rate=None), FILM[FILM.particle < 2])
    with pytest.raises(InputError, match="cut short"):
        read(exported)


def test_mosaic_table_and_report(read):
    table = " ,Trajectory,Frame,x,y,z,m0,m1,NPscore\n" + "".join(
        f"{r.Index + 1},{r.particle + 1},{r.frame},{r.x},{r.y},0,4.2,2.1,9.3\n"
        for r in MICRONS.itertuples()
    )
    assert_holds(read(table, pixel_size="1 um"), FILM, "xy")
    report = "% Configuration:\n% \tKernel radius: 3\n%\t\t66.5 55.5\n%% Trajectories:\n{}\n"
    for number, track in MICRONS.groupby("particle"):
        report += f"\n%% Trajectory {number + 1}\n%% frame x (pixel) y (pixel) z (pixel)\n"
        report += track.assign(m0=4.5)[["frame", *"xyz", "m0"]].to_csv(
            sep=" ", header=False, index=False
        )
    assert_holds(read(report.format("%%\t 4th column: z coordinate"), pixel_size=1e-6), FILM)
    assert_holds(read(report.format("%%\t 4th column: m0"), pixel_size=1e-6), FILM, "xy")


def test_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"note": ["day 1"]}).to_excel(book, sheet_name="about")
        HEADED.to_excel(book, sheet_name="all", startrow=2, startcol=1, index=False)
        HEADED[:30].to_excel(book, sheet_name="one")
    with pytest.warns(PhysicsWarning, match="only the sheet 'all' is read"):
        assert_holds(read_tracks(tmp_path / "a.xlsx", frame_rate=RATE), FILM)
    assert_holds(read_tracks(tmp_path / "a.xlsx", frame_rate=RATE, sheet="one"), ONE)


def wide(axis):
    return FILM.pivot(index="frame", columns="particle", values=axis).to_numpy()


TIMES = np.arange(30) / RATE
SEPARATE = [track for _, track in FILM.groupby("particle")]
MATLAB = {
    "vectors": {name: FILM[name].to_numpy() for name in FILM} | {"fps": RATE, "note": "day 1"},
    "structure": {"data": {name: FILM[name].to_numpy() for name in FILM}, "dt": 1 / RATE},
    "matrices": {axis: wide(axis) for axis in "xyz"} | {"t": TIMES},
    "transposed": {axis: wide(axis).T for axis in "xyz"} | {"t": TIMES},
    "structures": {
        "tracks": [{name: t[name].to_numpy() for name in ("frame", *"zyx")} for t in SEPARATE],
        "frameRate": RATE,
    },
}


@pytest.mark.parametrize("name", MATLAB)
def test_matlab(tmp_path, name):
    savemat(tmp_path / "a.mat", MATLAB[name])
    assert_holds(read_tracks(tmp_path / "a.mat"), FILM)


def test_matlab_cells_need_names(tmp_path):
    cells = np.empty(3, object)
    cells[:] = [track[["frame", "x", "y"]].to_numpy() for track in SEPARATE]
    savemat(tmp_path / "a.mat", {"tracks": cells})
    with pytest.raises(InputError, match="column 1 only ever rises"):
        read_tracks(tmp_path / "a.mat", frame_rate=RATE)
    assert_holds(read_tracks(tmp_path / "a.mat", frame_rate=RATE, columns="frame,x,y"), FILM, "xy")


def test_numpy_files(tmp_path):
    np.save(tmp_path / "plain.npy", ONE[[*"xyz"]].to_numpy())
    assert_holds(read_tracks(tmp_path / "plain.npy", frame_rate=RATE), ONE)
    np.save(tmp_path / "named.npy", FILM.iloc[:, ::-1].to_records(index=False))
    assert_holds(read_tracks(tmp_path / "named.npy", frame_rate=RATE), FILM)
    np.savez(tmp_path / "a.npz", position=np.dstack([wide(axis) for axis in "xyz"]), time=TIMES)
    assert_holds(read_tracks(tmp_path / "a.npz"), FILM)
    np.save(tmp_path / "pickle.npy", np.array([{"x": 1}]))
    with pytest.raises(InputError, match="arrays of numbers"):
        read_tracks(tmp_path / "pickle.npy")


def test_xarray_by_names_and_units():
    grid = MICRONS.set_index(["particle", "frame"]).to_xarray()
    assert_holds(read_tracks(grid, length_unit="um", frame_rate=RATE), FILM)
    stacked = grid[[*"zxy"]].to_dataarray("axis").assign_attrs(units="um")
    timed = stacked.assign_coords(time=("frame", TIMES * 1e3, {"units": "ms"}))
    assert_holds(read_tracks(timed), FILM)
    bare = xr.Dataset({"position": (("a", "b", "c"), np.dstack([wide(axis) for axis in "xyz"]))})
    assert_holds(read_tracks(bare.assign(time=("a", TIMES))), FILM)


def test_columns_can_be_named(read):
    odd = with_heading("a,b,c,who,when")
    with pytest.raises(InputError, match="no heading names a position"):
        read(odd)
    chosen = {"x [um]": "a", "y [um]": "b", "z [um]": 2, "who": "particle", "frame": "when"}
    assert_holds(read(odd, columns=chosen), FILM)
    assert_holds(read(CSV, columns="z="), FILM, "xy")
    assert_holds(read(CSV, columns=["y (µm)", "x (µm)"]), FILM, "xy")
    bare = CSV.split("\n", 1)[1]
    assert_holds(read(bare, columns="x,y,,particle,frame", length_unit="um"), FILM, "xy")
    with pytest.raises(InputError, match="5 columns have no names"):
        read(bare)
    with pytest.warns(PhysicsWarning, match="read as x, y, z"):
        assert_holds(read(ONE[[*"xyz"]].to_csv(header=False, index=False)), ONE)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%H:%M:%S.%f"])
def test_times_of_day(read, form):
    times = pd.Timestamp("2024-05-01 09:59:59.9") + pd.to_timedelta(20 * FILM.frame, unit="ms")
    table = FILM.drop(columns="frame").assign(time=times.dt.strftime(form)).iloc[:, ::-1]
    assert_holds(read(table.to_csv(index=False), frame_rate=None), FILM)
    assert_holds(read_tracks(table), FILM)


def test_heights_alone(read):
    text = (ONE.z * 1e9).rename("z [nm]").to_csv(index=False)
    assert_holds(read(text), ONE, "z")
    assert_holds(read(text.replace(".", ",")), ONE, "z")


def test_what_is_passed_over_is_warned_of(read):
    labelled = AS_SAVED["labelled"]
    with pytest.warns(PhysicsWarning, match="line 65 is not data"):
        assert_holds(read(labelled + "Total,300.5,300.5,300.5,900\n"), FILM)
    with pytest.warns(PhysicsWarning, match="breaks off after line 3"):
        read("x,y\n1e-7,2e-7\n2e-7,1e-7\n,\n3e-7,1e-7\n")
    joined = pd.concat([ONE, ONE + 1e-4])[["x", "y"]]
    with pytest.warns(PhysicsWarning, match="joined into one"):
        read(joined.to_csv(index=False))


def test_lines_are_counted_across_the_blocks_of_a_file(read, monkeypatch):
    monkeypatch.setattr("bd.io.text._BLOCK", 100)
    assert_holds(read(CSV), FILM)
    with pytest.raises(InputError, match="line 65 repeats line 6"):
        read(CSV + LINES[5])


def test_far_too_many_rows_are_refused_at_once(tmp_path):
    with open(tmp_path / "a.csv", "w") as file:
        file.write("x,y\n" + "1.5,2.5\n" * 200_000)
        file.truncate(10**9)
    with pytest.raises(InputError, match="20,000,000 rows"):
        read_tracks(tmp_path / "a.csv")


LINES = CSV.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no table of numbers"),
        (CSV + LINES[5], {}, "line 65 repeats line 6: particle 0 is in frame 4 twice"),
        (CSV.replace("particle", "who"), {}, 'name the column that tells them apart "particle"'),
        (CSV[:-10], {}, "line 64 has 3 columns"),
        (CSV.replace(".", ","), {}, "comma both a decimal mark"),
        ("".join([*LINES[:9], "lost focus\n", *LINES[9:]]), {}, "line 10 is not a row"),
        (CSV.replace(",0,7\n", ",0,7.5\n"), {}, "line 9 is 7.5, not a whole number"),
        (CSV.replace(",0,7\n", ",0,\n"), {}, "line 9 has no frame"),
        (CSV.replace("y (µm)", "w"), {}, "but no y"),
        (CSV.replace("z (µm)", "X [nm]"), {}, "both .* may be x"),
        (CSV.replace("µm", "s"), {}, "wrong dimension"),
        (CSV, {"length_unit": "nm"}, "but length_unit is 'nm'"),
        (CSV, {"pixel_size": "1 um"}, "not in pixels"),
        (CSV, {"frame_rate": 0}, "frame_rate must be positive"),
        (CSV, {"columns": {"x": "nothing"}}, "must pair one of"),
        (trackmate(), {"frame_rate": 25}, "0.02 s apart, but"),
    ],
    ids=range(16),
)
def test_what_could_be_misread_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.slow
def test_a_table_longer_than_its_first_lines_is_checked_to_the_end(read):
    table = film([2500])
    text = table.to_csv(index=False, sep="\t")
    assert_holds(read(text), table)
    with pytest.raises(InputError, match="on line 2502 has a comma"):
        read(text + "1,5\t1\t1\t0\t2500\n")
    with pytest.raises(InputError, match="line 2502 has 6 columns"):
        read(text + "1\t5\t1\t1\t0\t2500\n")


@pytest.mark.slow
@settings(max_examples=60, deadline=None)
@given(
    st.sampled_from([CSV[:400], trackmate()[:500]]),
    st.integers(0, 500),
    st.text('019.,;e- \t\n"#[', max_size=4),
)
def test_damage_gives_tracks_or_a_message(tmp_path_factory, text, place, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    text = text[: text.rindex("\n")]
    place %= len(text)
    path.write_text(text[:place] + junk + text[place + 2 :], "utf-8")
    try:
        with warnings.catch_warnings(action="ignore"):
            assert read_tracks(path).particles > 0
    except InputError as error:
        assert str(path) in str(error)
