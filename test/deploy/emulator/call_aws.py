"""Makes AWS calls through botocore, which signs each one and refuses a parameter that AWS's model of it doesn't have.

Each line of input is a call, as JSON. Each gets one line of output, in the same order, with its result or its error.
"""

import functools
import io
import json
import sys
import zipfile

from botocore import xform_name
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from botocore.response import StreamingBody
from botocore.session import get_session

SESSION = get_session()


@functools.cache
def client_for(service):
    config = Config(retries={"total_max_attempts": 1}, read_timeout=300)
    return SESSION.create_client(service, endpoint_url=sys.argv[1], config=config)


def decode(value):
    """JSON has no bytes, so a zip file is written {"$zip": {name: text}}."""
    if "$zip" not in value:
        return value
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in value["$zip"].items():
            archive.writestr(name, text)
    return buffer.getvalue()


def encode(value):
    """A result may hold streams and dates, which JSON lacks too."""
    return value.read().decode() if isinstance(value, StreamingBody) else value.isoformat()


def call(service, operation, parameters):
    try:
        return {"result": getattr(client_for(service), xform_name(operation))(**parameters)}
    except (AttributeError, BotoCoreError, ClientError) as error:
        return {"error": f"{service} {operation}: {error}"}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(call(**json.loads(line, object_hook=decode)), default=encode), flush=True)
