import select
import socket
import threading
from base64 import b64encode
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit


class ForwardProxy(ThreadingTCPServer):
    """A real HTTP proxy that reaches loopback only. It forwards plain requests and tunnels with CONNECT."""

    daemon_threads = True

    def __init__(self, login="", password=""):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.settings = {"proxy": self.url, "proxy_login": login, "proxy_password": password}
        self.authorization = "Basic " + b64encode(f"{login}:{password}".encode()).decode() if login else None
        self.refusal = 0  # a status to answer with instead
        self.seen = []  # request lines

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.shutdown()
        self.server_close()


class _Handler(StreamRequestHandler):
    def handle(self):
        method, target, version = self.rfile.readline().decode().split()
        headers = dict(line.decode().strip().split(": ", 1) for line in iter(self.rfile.readline, b"\r\n"))
        body = self.rfile.read(int(headers.get("Content-Length", 0)))
        self.server.seen.append(f"{method} {target}")
        known = headers.pop("Proxy-Authorization", None) == self.server.authorization
        if status := (self.server.refusal if known else 407):
            self.wfile.write(f"HTTP/1.1 {status} No\r\nConnection: close\r\nContent-Length: 0\r\n\r\n".encode())
            return
        parts = urlsplit(f"//{target}" if method == "CONNECT" else target)
        with suppress(OSError), socket.create_connection(("127.0.0.1", parts.port)) as gateway:
            if method == "CONNECT":
                self.wfile.write(b"HTTP/1.1 200 Connection established\r\n\r\n")
                _relay(self.connection, gateway)
                return
            lines = [f"{method} {target.split(parts.netloc, 1)[1]} {version}", *map(": ".join, headers.items())]
            gateway.sendall("\r\n".join([*lines, "", ""]).encode() + body)
            self._pass_back(gateway.makefile("rb"))

    def _pass_back(self, reply):
        head = list(iter(reply.readline, b"\r\n"))
        length = next(int(line.split(b":")[1]) for line in head if line.startswith(b"Content-Length"))
        self.wfile.write(b"".join(head) + b"Connection: close\r\n\r\n" + reply.read(length))


def _relay(one, other):
    while ready := select.select([one, other], [], [], 10)[0]:
        if not (data := ready[0].recv(65536)):
            return
        (other if ready[0] is one else one).sendall(data)
