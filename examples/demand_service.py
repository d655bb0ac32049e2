"""The same model behind HTTP. Start the service, and then point a solve at it.

python examples/demand_service.py 8000
DEMAND_PORT=8000 rkodist solve examples/eu-366 --out runs/http --evaluator examples/demand_service.py:ask
"""

import json
import os
import sys
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pyarrow as pa


def ask(queries: pa.Table) -> list[list[float]]:
    """The client. It just raises when the service fails: the pool retries."""
    connection = HTTPConnection("127.0.0.1", int(os.environ["DEMAND_PORT"]), timeout=60)
    try:
        connection.request("POST", "/coverage", json.dumps(queries.to_pydict()))
        response = connection.getresponse()
        if response.status != 200:
            raise ConnectionError(f"The demand service answered {response.status} {response.reason}.")
        return json.load(response)
    finally:
        connection.close()


def serve(port: int) -> None:
    from demand_model import DemandModel

    model = DemandModel()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            queries = pa.table(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            answer = json.dumps(model(queries).tolist()).encode()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(answer)

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        print(server.server_port, flush=True)
        server.serve_forever()


if __name__ == "__main__":
    serve(int(sys.argv[1]))
