import pytest

from streamclean import InputError
from streamclean.stream.channels import Choice, choose_channels

AVAILABLE = ("Fp1.", "Fp2.", "C3-A2", "Aux", "Aux")


@pytest.mark.parametrize(
    ("wanted", "choice"),
    [
        (None, Choice((0, 1, 2, 3, 4), AVAILABLE)),
        ("fp2, FP1", Choice((1, 0), ("Fp2.", "Fp1."))),
        ("2-3", Choice((1, 2), ("Fp2.", "C3-A2"))),
        ("c3-a2,5=EOG", Choice((2, 4), ("C3-A2", "EOG"))),
    ],
)
def test_channels_are_chosen_by_name_or_number(wanted, choice):
    assert choose_channels(wanted, AVAILABLE) == choice


@pytest.mark.parametrize(
    ("wanted", "remedy"),
    [("0", "from 1 to 5"), ("Cz", "Choose from"), ("aux", "by number"), ("1,fp1", "once"), ("1-2=A", "1=Fp1")],
)
def test_a_bad_list_is_refused_with_a_remedy(wanted, remedy):
    with pytest.raises(InputError, match=remedy):
        choose_channels(wanted, AVAILABLE)
