"""Ten people browse a shared server while an eleventh finds clusters.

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
import mmmcore
from benchmarks import common
from dashboard.hosting.library import Library
from dashboard.pages import TITLES
from tests.browser import driver

PAGES = [title.lower() for title in TITLES]
SECONDS = 60
N_BROWSING = 10
PATIENCE = 120  # seconds to wait for a reply


def is_fault(element):
    """An exception, an error, or a page that asks for something to be done first."""
    if element.HasField("exception"):
        return True
    if not element.HasField("alert"):
        return False
    return element.alert.format == element.alert.ERROR or "first" in element.alert.body


def is_last(reply):
    if not reply.HasField("script_finished"):
        return False
    return reply.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY


class Person:
    def __init__(self, socket):
        self.socket = socket
        self.buttons = {}  # ids by label
        self.faults = 0
        self.kinds = set()  # of the elements on the latest page
        self.run("")
        self.run("", press="Open")

    def run(self, page, press=None):
        """Ask for a page, perhaps with a button pressed. Returns the seconds that it took."""
        start = time.perf_counter()
        self.kinds = set()
        message = BackMsg()
        message.rerun_script.page_name = page
        if press:
            widgets = message.rerun_script.widget_states.widgets
            widgets.add(id=self.buttons[press], trigger_value=True)
        self.socket.send(message.SerializeToString())
        while True:
            reply = ForwardMsg.FromString(self.socket.recv(PATIENCE))
            element = reply.delta.new_element
            self.kinds.add(element.WhichOneof("type"))
            self.buttons[element.button.label] = element.button.id
            if is_fault(element):
                self.faults += 1
            if is_last(reply):
                return time.perf_counter() - start


def browse(person, seed):
    rng = random.Random(seed)
    times = []
    end = time.monotonic() + SECONDS
    while time.monotonic() < end:
        time.sleep(rng.uniform(1, 5))
        times.append(person.run(rng.choice(PAGES)))
    return times


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadPoolExecutor(N_BROWSING) as pool,
        ExitStack() as sockets,
    ):
        library = Library(Path(folder))
        demo = demo_data.analysis()
        unfinished = library.save("local", mmmcore.Analysis.of(demo.fit), "One fit")
        with driver.dashboard("serve", "--data", folder) as address:
            stream = f"{address.replace('http', 'ws')}/_stcore/stream"

            def arrive():
                socket = connect(stream, max_size=None, origin=address)
                return Person(sockets.enter_context(socket))

            # Each opens the only analysis that the library holds when they arrive.
            fitter = arrive()
            library.delete("local", unfinished.id)
            library.save("local", demo, "Demo")
            people = [arrive() for _ in range(N_BROWSING)]
            fitter.run("fit")
            fitter.run("fit", press="Find clusters")
            by_person = pool.map(browse, people, range(N_BROWSING))
            times = np.concatenate(list(by_person))
            fitter.run("fit")
    faults = sum(person.faults for person in [fitter, *people])
    slow = np.quantile(times, 0.95)
    common.target("the fit ran throughout", "progress" in fitter.kinds)
    common.target(f"{faults} errors in {len(times)} pages", faults == 0)
    common.target(f"median {np.median(times):.2f} s, 95% within {slow:.2f} s (3 s)", slow <= 3)


if __name__ == "__main__":
    main()
