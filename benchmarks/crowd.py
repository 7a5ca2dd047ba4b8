"""Ten people browse a shared server while an eleventh compares numbers of clusters.

The ten speak Streamlit's own protocol over its WebSocket, since ten browsers would need more cores
than the server. A page's time runs from the request to the end of its script, with
all its figures received.
"""

import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

import demo_data
from benchmarks import common
from dashboard.hosting.library import Library
from dashboard.pages import TITLES
from tests.browser import driver

PAGES = [title.lower() for title in TITLES]
SECONDS = 60


class Person:
    def __init__(self, socket):
        self.socket, self.buttons, self.faults, self.kinds = socket, {}, 0, set()
        self.run("")
        self.run("", press="Open")

    def run(self, page, press=None):
        message, start, self.kinds = BackMsg(), time.perf_counter(), set()
        message.rerun_script.page_name = page
        if press:
            message.rerun_script.widget_states.widgets.add(
                id=self.buttons[press], trigger_value=True
            )
        self.socket.send(message.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(self.socket.recv(120))
            element = reply.delta.new_element
            self.kinds.add(element.WhichOneof("type"))
            self.buttons[element.button.label] = element.button.id
            self.faults += element.HasField("exception") or (
                element.HasField("alert") and "first" in element.alert.body
            )
            self.faults += element.HasField("alert") and element.alert.format == element.alert.ERROR
            if (
                reply.HasField("script_finished")
                and reply.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
            ):
                return time.perf_counter() - start


def browse(person, seed):
    rng, times, end = random.Random(seed), [], time.monotonic() + SECONDS
    while time.monotonic() < end:
        time.sleep(rng.uniform(1, 5))
        times.append(person.run(rng.choice(PAGES)))
    return times


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadPoolExecutor(10) as pool,
        ExitStack() as sockets,
    ):
        Library(Path(folder)).save("local", demo_data.analysis(), "Demo")
        with driver.dashboard("serve", "--data", folder) as address:
            stream = f"{address.replace('http', 'ws')}/_stcore/stream"
            fitter, *people = (
                Person(sockets.enter_context(connect(stream, max_size=None, origin=address)))
                for _ in range(11)
            )
            fitter.run("fit")
            fitter.run("fit", press="Compare 1 to 6")
            times = np.concatenate(list(pool.map(browse, people, range(10))))
            fitter.run("fit")
    faults, slow = sum(person.faults for person in [fitter, *people]), np.quantile(times, 0.95)
    common.target("the fit ran throughout", "progress" in fitter.kinds)
    common.target(f"{faults} errors in {len(times)} pages", faults == 0)
    common.target(f"median {np.median(times):.2f} s, 95% within {slow:.2f} s (3 s)", slow <= 3)


if __name__ == "__main__":
    main()
