"""A server behind Keyward, with only Python's standard library.

It needs KEYWARD_URL, and in KEYWARD_TOKEN a key with the role verifier.
"""

import json
import math
import os
import re
import sys
import time
import urllib.parse
import urllib.request
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

VERIFY_URL = os.environ["KEYWARD_URL"].rstrip("/") + "/v1/keys/verify"
VERIFIER = os.environ["KEYWARD_TOKEN"].strip()

STATUS_OF = {
    "invalid_credentials": 401,
    "forbidden": 403,
    "insufficient_scope": 403,
    "ip_not_allowed": 403,
    "rate_limited": 429,
    "quota_exceeded": 429,
}
INVALID = {"valid": False, "code": "invalid_credentials"}
UNAVAILABLE = {"valid": False, "code": "unavailable", "message": "The key service is unavailable. Try again."}
KEY = re.compile(r"[!-~]{1,512}")
JWT = re.compile(r"ey[\w-]*\.[\w-]+\.[\w-]*")


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following a redirect would hand the verifier's key to another host."""

    def redirect_request(self, *_):
        return None


def key_in(headers):
    """The request's one key, or None. A user's JWT beside an x-api-key is not a second key."""
    keys = {value.strip() for value in headers.get_all("x-api-key", [])}
    has_api_key = bool(keys)
    for value in headers.get_all("authorization", []):
        scheme, _, token = value.strip().partition(" ")
        if scheme.lower() == "bearer" and not (has_api_key and JWT.fullmatch(token.strip())):
            keys.add(token.strip())
    return keys.pop() if len(keys) == 1 else None


def verify(key, scope, method, ip, route):
    """The service's verdict. It is asked only once, since a check whose reply is lost may have been counted."""
    if key is None or not KEY.fullmatch(key):
        return INVALID
    request = urllib.request.Request(
        VERIFY_URL,
        data=json.dumps({"key": key, "scope": scope, "method": method, "ip": ip}).encode(),
        headers={
            "Authorization": f"Bearer {VERIFIER}",
            "Content-Type": "application/json",
            # The key's refusals show this. It is the route's pattern and never the path, which may hold a secret.
            "Keyward-Route": urllib.parse.quote(route, safe=""),
        },
    )
    try:
        with urllib.request.build_opener(NoRedirects).open(request, timeout=8) as reply:
            # The service logs the reason for a refusal under this id.
            verdict = {**json.load(reply), "request_id": reply.headers["x-request-id"]}
        if verdict["valid"] is True or verdict["code"] in STATUS_OF:
            return verdict
    except Exception as fault:
        # A 401 or 429 here is about the verifier's own key, so the caller gets a 503 for it too.
        print(f"Keyward could not be asked: {type(fault).__name__} {getattr(fault, 'code', '')}", file=sys.stderr)
    return UNAVAILABLE


def headers_for(verdict):
    headers = {}
    if allowance := verdict.get("allowance"):
        headers["RateLimit-Limit"] = allowance["limit"]
        headers["RateLimit-Remaining"] = allowance["remaining"]
        if allowance["resets_at"]:
            resets_at = datetime.fromisoformat(allowance["resets_at"].replace("Z", "+00:00"))
            headers["RateLimit-Reset"] = max(0, math.ceil(resets_at.timestamp() - time.time()))
    if "retry_after" in verdict:
        headers["Retry-After"] = verdict["retry_after"]
    if verdict["code"] == "invalid_credentials":
        headers["WWW-Authenticate"] = "Bearer"
    return headers


class Catalog(BaseHTTPRequestHandler):
    def handle_catalog(self):
        # A bare resource needs catalog:read for GET, and catalog:write for POST.
        route = f"{self.command} /catalog"
        verdict = verify(key_in(self.headers), "catalog", self.command, self.client_address[0], route)
        if verdict["valid"] is True:
            status, body = 200, {"account": verdict["key"]["account_id"]}
        else:
            message = verdict.get("message", "The API key is missing or not valid.")
            status = STATUS_OF.get(verdict["code"], 503)
            body = {"error": verdict["code"], "message": message, "request_id": verdict.get("request_id")}
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers_for(verdict)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    do_GET = do_POST = handle_catalog

    def log_request(self, code="-", size="-"):
        """The default line has the whole URL, in which a caller may have put a key."""
        self.log_message("%s %s", self.command, code)


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", int(os.environ.get("PORT", 3000))), Catalog)
    print(f"Listening on http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()
