"""Games over encrypted TCP, all on loopback."""

import contextlib
import json
import runpy
import subprocess
import sys

import psutil
import pytest
import zmq
from msgspec import msgpack
from support import BELLGAME, CHECKOUT, bellgame, near, strict_json, wait_until, write_model

from bellgame.harness import run

ROLES = ("source", "alice", "bob")
FOREIGN = CHECKOUT / "examples/remote_party.py"
foreign = runpy.run_path(str(FOREIGN))


class Venue:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *command):
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        self.processes.append(process)
        return process

    def host(self, *options):
        self.referee = self.start(
            *BELLGAME, "host", "--port", 0, "--invitations", self.folder, "--json", *options
        )
        wait_until((self.folder / "bob.json").exists)

    def join(self, role, model):
        return self.start(*BELLGAME, "join", self.folder / f"{role}.json", "--participant", model)

    def join_foreign(self, *roles):
        return [self.start(sys.executable, FOREIGN, self.folder / f"{r}.json") for r in roles]

    def invitation(self, role):
        return json.loads((self.folder / f"{role}.json").read_text())

    def result(self):
        return strict_json(self.referee.communicate(timeout=100)[0])


@pytest.fixture
def venue(tmp_path):
    venue = Venue(tmp_path / "invitations")
    yield venue
    for process in venue.processes:
        with process:
            process.kill()


def test_three_machines_play_the_same_game_as_one(venue, tmp_path):
    venue.host("--trials", 50_000, "--rounds", 50, "--seed", 1, "--out", tmp_path / "record")
    gates = psutil.Process(venue.referee.pid).children()
    listening = [c.laddr.ip for g in gates for c in g.net_connections() if c.status == "LISTEN"]
    assert listening == ["127.0.0.1"] * 3
    assert (venue.folder / "bob.json").stat().st_mode & 0o077 == 0
    guests = [venue.join(role, "epr_clocked") for role in ROLES]
    result, local = venue.result(), run("epr_clocked", trials=50_000, rounds=50, seed=1).to_dict()
    assert (result["selected"], result["isolation"]) == (local["selected"], "remote")
    assert [guest.wait(30) for guest in guests] == [0, 0, 0]
    assert not list(venue.folder.iterdir())
    assert bellgame("verify", tmp_path / "record").returncode == 0


def test_parties_written_from_the_wire_page_and_nobody_else(venue):
    assert "import bellgame" not in FOREIGN.read_text().replace("from bellgame", "import bellgame")
    venue.host("--trials", 10_000, "--rounds", 20, "--seed", 1)
    alice, bob = venue.invitation("alice"), venue.invitation("bob")
    stranger = dict(
        zip(("public_key", "secret_key"), map(bytes.decode, zmq.curve_keypair()), strict=True)
    )
    with contextlib.ExitStack() as intruders:
        for keys in (stranger, {key: bob[key] for key in stranger}):
            link = intruders.enter_context(zmq.Context.instance().socket(zmq.PAIR))
            monitor = intruders.enter_context(
                link.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
            )
            link.linger = 0
            link.curve_serverkey = alice["server_key"].encode()
            link.curve_publickey, link.curve_secretkey = (key.encode() for key in keys.values())
            link.connect(alice["endpoint"])
            assert monitor.poll(30_000)
        plain = intruders.enter_context(zmq.Context.instance().socket(zmq.PAIR))
        plain.linger = 0
        plain.connect(alice["endpoint"])
        plain.send(b"garbage", zmq.DONTWAIT)
        guests = venue.join_foreign(*ROLES)
        result = venue.result()
    assert result["verdict"] == "local"
    assert result["S"] == near(2, result["itt"]["stderr"])
    assert [guest.wait(30) for guest in guests] == [0, 0, 0]


def test_stations_that_talk_are_unconfirmed(venue):
    venue.host("--trials", 100)
    venue.join_foreign("source")
    with (
        foreign["connect"](venue.invitation("alice")) as a,
        foreign["connect"](venue.invitation("bob")) as b,
    ):
        for link in (a, b):
            assert link.poll(60_000)
            link.recv()
            link.send(msgpack.encode({"type": "ready"}))
        for number in range(100):
            x, y = (msgpack.decode(link.recv())["settings"][0] for link in (a, b))
            for link, outcome in ((a, b"\x01"), (b, b"\x01" if (x, y) == (0, 1) else b"\xff")):
                link.send(
                    msgpack.encode({"type": "outcomes", "round": number, "outcomes": outcome})
                )
        result = venue.result()
    assert (result["S"], result["verdict"]) == (4, "unconfirmed")
    assert "cannot isolate remote machines" in result["summary"]


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        (lambda link: link.close(), "dropped its link"),
        (lambda link: link.send_multipart([b"a", b"b"]), "multipart"),
        (lambda link: link.send(bytes(90 * 2**20)), "dropped its link"),
    ],
    ids=["drops", "multipart", "huge"],
)
def test_a_broken_link_is_a_forfeit_not_a_hang(venue, deed, words):
    venue.host("--timeout", 600)
    venue.join_foreign("source", "alice")
    with foreign["connect"](venue.invitation("bob")) as link:
        assert link.poll(60_000)
        request = setup = msgpack.decode(link.recv())
        while request.get("round") != 2:
            link.send(msgpack.encode(foreign["reply_to"](request, setup)))
            request = msgpack.decode(link.recv())
        deed(link)
        result = venue.result()
    assert (result["forfeit"]["party"], result["rounds"], venue.referee.returncode) == ("bob", 2, 1)
    assert words in result["forfeit"]["reason"]


def test_a_guest_sees_its_own_crash_and_the_referee_hears_of_it(venue, tmp_path):
    venue.host()
    venue.join_foreign("source", "alice")
    guest = venue.join("bob", write_model(tmp_path, "class M(Model): measure = lambda *_: 1 / 0"))
    assert "ZeroDivisionError" in venue.result()["forfeit"]["reason"]
    assert "model.py" in guest.communicate()[0]
    assert guest.returncode == 1


def test_a_guest_notices_that_the_referee_is_gone(venue):
    venue.host()
    command = [*BELLGAME, "join", venue.folder / "bob.json", "--participant", "bell"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as guest:
        assert "Joined" in guest.stderr.readline()
        venue.referee.kill()
        assert "lost its link" in guest.communicate(timeout=60)[0]


def test_nobody_comes(venue):
    venue.host("--wait", 1)
    result = venue.result()
    assert ("did not join within 1 s" in result["summary"], result["isolation"]) == (True, "remote")


def test_a_file_that_is_no_invitation(tmp_path):
    (tmp_path / "x.json").write_text("{}")
    done = bellgame("join", tmp_path / "x.json", "--participant", "bell")
    assert done.returncode == 2
    assert "not an invitation" in done.stderr
