"""What the gateway loads, which is most of its memory."""

import subprocess
import sys


def loaded(code):
    code += "; import sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_run_loads_the_server_and_templates_only_for_the_page():
    assert not {"aiohttp", "jinja2"} & loaded("import bacnet_co2_occupancy.cli.run")


def test_the_page_loads_nothing_that_reads_trends():
    modules = loaded("import bacnet_co2_occupancy.gateway.status")
    assert not {"bacnet_co2_occupancy.trends", "openpyxl", "babel"} & modules
