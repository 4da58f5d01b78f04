"""Each count that a [tissue] table gives is bounded, and a design beyond a bound is refused before any solve."""

import pytest

import cuffspice
from cuffspice import InputError
from cuffspice.nerve.tissue.mesh import Mesh
from cuffspice.nerve.tissue.values import TissueValues
from cuffspice.tissue import Cuff, HexagonalLattice, Nerve, Ring, VolumeConductor
from support import write_design


def tissue(folder, keys):
    return TissueValues.of(cuffspice.load(write_design(folder, "R1 a 0 1k", f"[tissue]\n{keys}")))


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("population.diameters", r"tissue\.population\.diameters: 100,001 .* 100,000.*population\.file"),
        ("rings", r"tissue\.rings: give the positions of three rings"),
    ],
)
def test_a_long_list_is_refused(tmp_path, key, message):
    with pytest.raises(InputError, match=message):
        tissue(tmp_path, f"cuff.length = 0.02\n{key} = [{'5e-6,' * 100_001}]")


@pytest.mark.parametrize(("piece", "count"), [("5\n", 1_000_001), ("5,", 50_001)], ids=["long", "wide"])
def test_a_huge_file_of_diameters_is_refused(tmp_path, piece, count):
    (tmp_path / "d.csv").write_text(piece * count)
    with pytest.raises(InputError, match=r"population\.file: .* limit of 1,000,000 lines.*random sample"):
        tissue(tmp_path, 'cuff.length = 0.02\npopulation.file = "d.csv"').population()


def test_a_field_too_large_for_memory_is_refused(tmp_path):
    keys = """cuff = { length = "100mm", radius = "0.4mm", wall = "3mm", sleeve_radius = "16mm" }
    nerve = { radius = "0.39mm", perineurium = "1um" }"""
    conductor = tissue(tmp_path, keys).preparation().conductor
    with pytest.raises(InputError, match=r"limit is 50,000,000 .* Widen tissue\.cuff\.radius"):
        conductor.lead_field(HexagonalLattice(conductor.cuff, 0.5e-3).poles)


def test_the_ranges_of_the_dimensions_bound_the_mesh():
    """The mesh grows as the cuff gets longer and narrower, and as its layers get thicker."""
    mesh = Mesh(Cuff(100e-3, 0.1e-3, 3e-3, 16e-3), Nerve(50e-6, 1e-6), 1, 1)
    assert len(mesh.x) * len(mesh.r) < 250_000


def test_many_contacts_solved_in_batches_read_what_each_does_alone():
    conductor, rings = VolumeConductor(Cuff(8e-3)), [Ring(0.1e-3 * index, width=0) for index in range(-35, 35)]
    together = conductor.lead_field(rings).along([1e-3])
    for index in (0, 63, 64, 69):
        assert together[index] == pytest.approx(conductor.lead_field([rings[index]]).along([1e-3])[0])
