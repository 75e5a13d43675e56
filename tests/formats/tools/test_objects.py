"""MATLAB's ss, tf and zpk objects are read whole, or refused by name."""

import numpy as np
import pytest

from netcert.formats import load
from netcert.formats.matlab import mat73_child
from netcert.model import System
from tests.formats.support import PLANT, assert_matrices, assert_response, refusal
from tests.formats.test_damage import assert_local, survivors
from tests.formats.tools.objects import Object, model, ss, write_5, write_73

E = np.diag([2.0, 1.0, 0.0])
NAMES = {"InputName_": [["pump"]], "OutputName_": ("level", "d\u00e9bit"), "Name_": "tanks"}
TF = model(
    "tf",
    (2, 1),
    Ts=0.1,
    num=[[np.array([0.0, 1, 2])], [np.array([3.0, 0])]],
    den=[[np.array([0.3, 1, 5])], [np.array([1.0, 7])]],
)
ZPK = model(
    "zpk",
    (1, 2),
    z=[[np.zeros((0, 1)), np.array([[-3.0]])]],
    p=[[np.array([[-0.1 + 2j], [-0.1 - 2j]]), np.array([[-1.0], [-2.0]])]],
    k=np.array([[4.0, 5.0]]),
)
LTI = {"Ts": 0.5, "InputName": [["pump"]], "ioDelay": np.zeros((2, 1))}


def old_ss(**lti):
    matrices = {key.lower(): [[value]] for key, value in PLANT.items()} | {
        "e": [[np.zeros((0, 0))]]
    }
    return Object("ss", matrices | {"lti": Object("lti", LTI | lti, True)}, True)


@pytest.fixture
def mat(tmp_path):
    return lambda **variables: write_5(tmp_path / "m.mat", variables)


@pytest.mark.parametrize("write", [write_5, write_73])
def test_each_kind_in_each_version(tmp_path, write):
    plant = ss(**PLANT, E=E, Ts=0.25, outer=NAMES)
    path = write(tmp_path / "m.mat", {"plant": plant, "G": TF, "H": ZPK, "old": old_ss()})
    system, G, H, old = (load(path, map={"A": name}) for name in ("plant", "G", "H", "old"))
    assert_matrices(system, **PLANT, E=E)
    assert (system.dt, system.name) == (0.25, "tanks")
    assert (system.input_names, system.output_names) == (("pump",), NAMES["OutputName_"])
    assert_response(G, lambda z: [[(z + 2) / (0.3 * z * z + z + 5)], [3 * z / (z + 7)]])
    assert_response(H, lambda s: [[4 / ((s + 0.1) ** 2 + 4), 5 * (s + 3) / (s + 1) / (s + 2)]])
    assert (G.dt, H.dt, old.dt, old.input_names) == (0.1, None, 0.5, ("pump",))
    assert_matrices(old, **PLANT, E=np.eye(3))


def test_an_object_late_in_a_large_workspace_of_version_73(tmp_path):
    crowd = Object("figure", {"Children": [[1.0]] * mat73_child.SMALL_NODES})
    path = write_73(
        tmp_path / "m.mat", {"figure": crowd, "gain": ss(*[np.zeros((0, 0))] * 3, 2.0 * np.eye(1))}
    )
    assert_matrices(load(path), D=[[2]])


def test_the_only_object_is_taken_and_named(mat, caplog):
    assert_matrices(load(mat(plant=ss(**PLANT), K=np.eye(2), t=3.0)), **PLANT, E=np.eye(3))
    assert "plant (a MATLAB ss object) is read as the model" in caplog.text


def test_matrices_outrank_an_object_but_a_single_number_does_not(mat, caplog):
    assert_matrices(load(mat(sys=TF, A=E)), A=E)
    assert "ignoring sys (a MATLAB tf object)" in caplog.text
    assert "could be G (a MATLAB tf object), H (a MATLAB zpk" in refusal(mat(G=TF, H=ZPK))
    assert "could be sys (a MATLAB tf object), a (1x1)" in refusal(mat(sys=TF, a=2.0))
    assert load(mat(sys=TF, A=-7.0, B=1.0, C=1.0)).A.toarray().tolist() == [[-7]]


def test_blank_and_repeated_names_get_their_position(mat):
    for given, kept in [
        (("", "y"), ("y(1)", "y")),
        (("v", "v"), ("v(1)", "v(2)")),
        (("", ""), None),
    ]:
        assert load(mat(sys=ss(**PLANT, outer={"OutputName_": given}))).output_names == kept


def test_an_unspecified_sample_time(mat):
    path = mat(sys=ss(**PLANT, Ts=-1.0))
    assert "--dt" in refusal(path) and load(path, dt=2).dt == 2


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (ss(**PLANT, delays={"Input": 0.1}), "sys: it has delays"),
        (ss(**PLANT, delays={"Output": np.array([[0.0], [2.0]])}, Ts=1.0), "absorbDelay"),
        (ss(**PLANT, delays={"Internal": 0.0}), "has delays"),
        (model("tf", (1, 1), delays={"IO": 1.0}, num=[[1.0]], den=[[1.0]]), "has delays"),
        (old_ss(ioDelay=np.ones((2, 1))), "has delays"),
        (
            Object("ss", {"Data_": Object("ssdata", {"a": -1.0, "Ts": 0.0})}),
            "cannot find its delay",
        ),
        (Object("ss", {"Data_": Object("ssdata", {}, copies=3)}), "an array of 3 models"),
        (ss(**PLANT, outer={"IOSize_": np.ones((1, 2))}), "size that it declares"),
        (ss(**PLANT | {"B": 1j * PLANT["B"]}), "B is complex"),
        (model("tf", (1, 1), num=[[1.0]], den=[[np.ones(100_001)]]), "more than 100,000"),
        (Object("idss", {}), "but not idss. Convert it with ss()"),
    ],
)
def test_refusals(mat, value, cause):
    assert cause in refusal(mat(sys=value))


def test_map_cannot_change_an_object(mat):
    assert "--map E= does not apply" in refusal(mat(sys=ss(**PLANT)), map={"E": ""})


@pytest.mark.filterwarnings("error")
def test_damage(mat):
    for value in (ss(**PLANT, E=E, outer=NAMES), old_ss()):
        whole = load(path := mat(sys=value))
        for _, system in survivors(path, 200):
            assert_local(system, System(whole.A, whole.B, whole.C, whole.D, whole.E))
    for value in (TF, ZPK):
        shape = load(path := mat(sys=value)).D.shape
        assert {system.D.shape for _, system in survivors(path, 100)} == {shape}
