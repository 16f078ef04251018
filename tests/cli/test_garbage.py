"""The garbage collector is left as it was found."""

import gc

import pytest

from benchsplit.core.garbage import collector_paused, importing_libraries


@pytest.mark.parametrize("block", [collector_paused, importing_libraries])
@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_pauses_and_is_restored_even_after_an_error(block, enabled):
    if not enabled:
        gc.disable()
    try:
        with block():
            assert not gc.isenabled()
        with pytest.raises(ValueError, match="inside"), block():
            raise ValueError("inside")
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


def test_objects_that_the_caller_froze_stay_frozen():
    gc.freeze()
    with importing_libraries():
        pass
    assert gc.get_freeze_count() > 0
