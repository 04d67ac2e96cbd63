import pytest

from automodal.model.units import si_factor


@pytest.mark.parametrize(
    ("units", "kind", "factor"),
    [
        ("g/N", "accelerance", 9.80665),
        ("G/lbf", "accelerance", 2.2046226),
        ("(1/N)*(m/s²)", "accelerance", 1),
        ("1/kg", "accelerance", 1),
        ("ms^-2/kN", "accelerance", 1e-3),
        ("(mm/s)/N", "mobility", 1e-3),
        ("m/Ns", "mobility", 1),
        ("µm/N", "receptance", 1e-6),
        ("mm/mN", "receptance", 1),
        ("m/MN", "receptance", 1e-6),
        ("1/(lbf/in)", "receptance", 5.7101472e-3),
    ],
)
def test_size_in_si(units, kind, factor):
    assert si_factor(units, kind) == pytest.approx(factor)


@pytest.mark.parametrize("units", ["", "V/N", "g/V", "g", "m/N", "(g/N", "(" * 99 + "nm" + ")3" * 49])
def test_units_that_are_not_those_of_the_kind(units):
    assert si_factor(units, "accelerance") is None
