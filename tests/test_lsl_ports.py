from xml.etree import ElementTree

from tests.background import unique_name
from tests.lsl import outlet
from tests.lsl_ports import claim_ports, outlet_ports


def test_liblsl_took_the_configuration_and_so_does_not_broadcast():
    info = ElementTree.fromstring(outlet(unique_name()).get_info().as_xml())
    assert int(info.findtext("v4data_port")) in outlet_ports()
    assert info.findtext("v6data_port") == "0"


def test_ports_are_claimed_only_once():
    first, config = claim_ports()
    second, other_config = claim_ports()
    with first, second:
        assert len({config.stem, other_config.stem, str(outlet_ports().start)}) == 3
