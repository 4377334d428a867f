"""The sockets under the link: within one process, and when nobody reads them."""

import subprocess
import sys

import pytest
from gnuradio import oac
from gnuradio.oac.link.control.keys import make_keys, read_key
from gnuradio.oac.link.control.transport import Client, Server, wait
from link_support import free_address


def heard(client, server):
    client.send(b"hello")
    wait([server], 0.2)
    return [data for _, data in server.receive()] == [b"hello"]


def test_within_a_process_keys_count_and_clients_find_a_new_server(tmp_path):
    receiver, node = map(read_key, make_keys(tmp_path / "ours"), ("receiver", "node"))
    stranger = read_key(make_keys(tmp_path / "theirs")[1], "node")
    clients = [Client("inproc://keyed", key) for key in (node, stranger, None)]
    for _ in range(2):
        server = Server("inproc://keyed", receiver)
        assert [heard(client, server) for client in clients] == [True, False, False]
        with pytest.raises(oac.OacError, match="already in use"):
            Server("inproc://keyed")
        server.close()
    for client in clients:
        client.close()


def test_peers_may_leave_a_full_socket_that_nobody_reads():
    # With heartbeats every second, libzmq 4.3.4 aborted the process here.
    program = f"""
import time
from gnuradio.oac.link.control.transport import Client, Server
server, client = Server({(address := free_address())!r}), Client({address!r})
for _ in range(1000):
    client.send(bytes(100))
    time.sleep(0.0005)
client.close()
time.sleep(3.5)
assert len(server.receive()) >= 256
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 0
