import sys
import tempfile
from contextlib import ExitStack

import pytest

from streamclean.errors import InputError
from streamclean.sinks.outlets import claimed, names
from tests.background import STREAMCLEAN, background, unique_name


def test_a_second_service_exits_with_2_even_while_the_first_waits_and_a_killed_one_frees_the_name():
    name = unique_name()
    command = *STREAMCLEAN, "run", "--lsl", unique_name(), "--name", name
    with background(*command) as first:
        first.wait_for("Waiting for it.")
        with background(*command) as second:
            assert second.process.wait() == 2
            assert "--name" in second.output
        assert first.process.poll() is None
    with claimed(name):
        pass


@pytest.mark.parametrize("platform", sorted({sys.platform, "darwin"}))
def test_only_the_same_name_is_refused_and_a_restart_waits_for_its_predecessor(platform, monkeypatch, tmp_path):
    monkeypatch.setattr(names.sys, "platform", platform)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with ExitStack() as predecessor:
        predecessor.enter_context(claimed(name := unique_name()))
        monkeypatch.setattr(names, "HANDOVER_S", 0)
        with claimed(f"{name}-2"), pytest.raises(InputError, match="already publishes"), claimed(name):
            pass
        monkeypatch.setattr(names, "HANDOVER_S", 60)
        monkeypatch.setattr(names.time, "sleep", lambda _: predecessor.close())
        with claimed(name):
            pass
