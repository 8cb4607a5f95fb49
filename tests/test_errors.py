"""A refusal and a warning name their input as data."""

import copy
import json
import pickle

import pytest

import convsf as cs
from convsf.errors import Message, within


def refusal(call):
    with pytest.raises(cs.InputError) as raised:
        call()
    return raised.value


def test_a_refusal_has_the_path_of_its_argument_down_to_the_entry():
    error = refusal(lambda: cs.DesignSituation(material_cov=0.1, load_ratio=[0.2, 0.5, 7]))
    assert error.path == ("load_ratio", 2)
    assert str(error).startswith("load_ratio[2] is 7")


def test_a_refusal_within_another_input_keeps_its_text():
    def call():
        with within("tests"):
            cs.Normal(1, cov=-1)

    error = refusal(call)
    assert (error.path, error.message.subject) == (("tests", "cov"), "cov")
    assert str(error).startswith("cov is -1")


def test_a_message_under_a_key_names_the_key():
    message = Message.of("cov", "is 7").under("modes.steel")
    assert (message, message.path) == ("modes.steel.cov is 7", ("modes", "steel", "cov"))
    message = Message("give a `density`").under("data")
    assert (message, message.path) == ("data: give a `density`", ("data", "density"))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_the_path_survives_a_copy_and_a_process(clone):
    warning = Message("that is a lot of snow", ("table", 7, "snow"))
    assert clone(warning).path == clone(cs.InputError(warning)).path == ("table", 7, "snow")
    assert json.dumps(warning) == '"that is a lot of snow"'


def test_a_path_is_never_guessed_from_the_words():
    assert cs.InputError("there is no such file").path == ()
    assert cs.InputError.of("the value of `capacity`", "is 0").path == ("capacity",)
