"""The image's health check: print the daemon's /healthz, and exit with 1 unless all is well."""

import os
import sys
from http.client import HTTPConnection, HTTPException

TIMEOUT = 5  # seconds; less than the Dockerfile allows, so that a daemon that hangs gets a message


def main() -> int:
    connection = HTTPConnection("127.0.0.1", int(os.environ["KTSTREAM_HTTP_PORT"]), TIMEOUT)
    token = os.environ.get("KTSTREAM_HTTP_TOKEN", "")
    try:
        connection.request("GET", "/healthz", headers={"Authorization": f"Bearer {token}".encode()})
        response = connection.getresponse()
        print(response.read().decode(), end="")
    except (OSError, HTTPException) as error:
        print(f"the daemon does not answer on port {connection.port}: {error}")
        return 1
    return 0 if response.status == 200 else 1


if __name__ == "__main__":
    sys.exit(main())
