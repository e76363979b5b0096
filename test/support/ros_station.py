"""Real nodes as separate processes, and a client that watches them."""

import uuid
from contextlib import ExitStack

from std_srvs.srv import Trigger

from tray_planner.ros.launching.rehearsal.processes import NodeProcesses
from tray_planner.ros.launching.rehearsal.watcher import Watcher
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import read_trays
from tray_planner.station import Station, load_station, save_station

PATIENCE = 120


class RosStation(Watcher):
    """A namespace of its own. `station` is a Station or a path; `shared` goes to every node."""

    def __init__(self, folder, station, in_full=False, **shared):
        namespace = f"test_{uuid.uuid4().hex[:8]}"
        self.folder = folder / namespace
        self.folder.mkdir()
        self.path = station
        if isinstance(station, Station):
            self.path = self.folder / "station.yaml"
            save_station(station, self.path)
        self.station = load_station(self.path)
        super().__init__(namespace, in_full or not self.station.head.is_plain)
        self.nodes = NodeProcesses(self.folder, namespace, {"station": self.path, **shared})
        self.start = self.nodes.start

    def __exit__(self, *details):
        self.nodes.close()
        super().__exit__(*details)

    def logs(self):
        return "".join(log.read_text() for log in sorted(self.folder.glob("*.log")))

    def until(self, condition):
        self.wait(lambda: condition() or self.nodes.ended(), PATIENCE)
        assert not self.nodes.ended(), self.logs()
        assert condition(), f"timed out at {self.status}\n{self.logs()}"

    def until_state(self, state):
        self.until(lambda: self.status is not None and self.status.state == state)

    def until_logged(self, node, text):
        self.until(lambda: text in self.nodes.output(node))

    def ask(self, kind, name, **fields):
        reply = self.call(kind, name, kind.Request(**fields), PATIENCE)
        assert reply is not None, f"no reply from {name}\n{self.logs()}"
        return reply

    def trigger(self, name):
        return self.ask(Trigger, name)

    def collect(self, kind, topic, profile=qos.COMMAND):
        """A list that grows with the topic's messages while the test waits."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, profile)
        return messages

    def publisher(self, kind, topic, profile=qos.COMMAND):
        """Returned once somebody listens."""
        publisher = self.node.create_publisher(kind, topic, profile)
        self.until(publisher.get_subscription_count)
        return publisher

    def truth(self):
        """The station by the simulator's own record."""
        return self.station.with_trays(read_trays(self.record.trays))


class RosStations(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def __call__(self, station, **shared):
        return self.enter_context(RosStation(self._folder, station, **shared))
