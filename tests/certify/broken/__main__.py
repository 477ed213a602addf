import asyncio
import sys

from examples.reference_oms import driver

from . import desk_with

asyncio.run(driver.over_lines(driver.Driver(desk_with(*sys.argv[1:])("FIX.4.4", "OMS1", "CROSSGATE"))))
