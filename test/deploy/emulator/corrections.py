"""Where AWS's documentation shows ministack to be wrong. Nothing else of the emulator is changed.

A correction writes our own reading of AWS into the emulator, so a result that rests on one is no evidence about AWS.
Each names its source and those results. Add one only with a source, and drop it once the emulator no longer needs it.
"""

import functools
import json
import re
from contextvars import ContextVar

from ministack.core import iam_actions
from ministack.services import apigateway, apigateway_v1, cloudwatch_logs


def wraps(module, name):
    """Puts a function in the place of one of the emulator's, which becomes its first argument."""

    def install(wrapper):
        setattr(module, name, functools.partial(wrapper, getattr(module, name)))

    return install


class Unauthorized(Exception):
    """Carries an authorizer's refusal past the emulator's code that would make a 500 of it."""


def http_api_answers_401():
    """An authorizer with no identity source gets a 401 by returning {"errorMessage": "Unauthorized"}.

    The emulator answers 500.
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/http-api-lambda-authorizer.html
    Rests on it: every 401 of an HTTP API.
    """

    @wraps(apigateway, "_invoke_request_authorizer_lambda")
    async def invoke(original, authorizer, event, *where):
        reply = await original(authorizer, event, *where)
        if "routeArn" in event and not authorizer.get("identitySource") and reply == {"errorMessage": "Unauthorized"}:
            raise Unauthorized
        return reply

    @wraps(apigateway, "_authorize_request_v2")
    async def authorize(original, *args, **kwargs):
        try:
            return await original(*args, **kwargs)
        except Unauthorized:
            return apigateway._jwt_unauthorized(), None


def websocket_api_answers_401():
    """A WebSocket API's authorizer gets a 401 by failing with "Unauthorized", as a REST API's does.

    The emulator answers 500. The first source says that the two work alike, and its sample fails in this way. Only the
    second, which is about REST APIs, gives the status.
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/apigateway-websocket-api-lambda-auth.html
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/apigateway-use-lambda-authorizer.html
    Rests on it: every 401 of a WebSocket API.
    """
    # Unlike the WebSocket API's way to invoke an authorizer, the REST API's keeps the error's message.
    invoke_keeping_error = apigateway_v1._invoke_authorizer_lambda

    @wraps(apigateway, "_invoke_request_authorizer_lambda")
    async def invoke(original, authorizer, event, *where):
        if event["requestContext"].get("eventType") != "CONNECT":
            return await original(authorizer, event, *where)
        result = await invoke_keeping_error(authorizer, event, *where)
        if result and not result.get("error"):
            return result["body"]
        if result and result["body"].get("errorMessage") == "Unauthorized":
            raise Unauthorized
        return None

    @wraps(apigateway, "_authorize_ws_connect")
    async def authorize(original, *args):
        try:
            return await original(*args)
        except Unauthorized:
            return (401, "Unauthorized"), None


def gateway_response_has_authorizer_context():
    """A REST API's gateway response can use $context variables, and $context.authorizer.NAME is one of them.

    The emulator leaves those unfilled. Neither source says outright that they are set after a Deny.
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-gatewayResponse-definition.html
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-mapping-template-reference.html
    Rests on it: the error code and message in the body of a REST API's 403, but not its status.
    """
    authorizer_context = ContextVar("authorizer_context")

    @wraps(apigateway_v1, "_invoke_authorizer_lambda")
    async def invoke(original, *args):
        result = await original(*args)
        if result and isinstance(result.get("body"), dict):
            authorizer_context.set(result["body"].get("context", {}))
        return result

    @wraps(apigateway_v1, "_gateway_error_response")
    def respond(original, *args):
        status, headers, body = original(*args)
        context = authorizer_context.get({})
        text = re.sub(r"\$context\.authorizer\.(\w+)", lambda match: str(context.get(match[1], "")), body.decode())
        return status, headers, text.encode()


def rest_source_address_is_the_peer():
    """$context.identity.sourceIp is the address of the TCP connection, which here is always loopback.

    The emulator tells a REST API's authorizer whatever the caller wrote in X-Forwarded-For.
    Source: https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-mapping-template-reference.html
    Rests on it: doctor's "address" step on a REST API.
    """

    @wraps(apigateway_v1, "_invoke_authorizer_lambda")
    async def invoke(original, authorizer, event, *where):
        if event["type"] == "REQUEST":
            event["requestContext"]["identity"]["sourceIp"] = "127.0.0.1"
        return await original(authorizer, event, *where)


def subscription_matches_json():
    """The filter pattern { $.NAME = "*" } matches a line of JSON that has any text under that name.

    The emulator looks for the pattern's words in the line, and so delivers none of ours.
    Source: https://docs.aws.amazon.com/AmazonCloudWatch/latest/logs/FilterAndPatternSyntax.html
    Rests on it: that the subscription picks out the usage lines, and so all of usage history.
    """

    @wraps(cloudwatch_logs, "_subscription_pattern_matches")
    def matches(original, pattern, message):
        selector = re.fullmatch(r'\{ \$\.(?P<name>\w+) = "\*" \}', pattern)
        if not selector:
            return original(pattern, message)
        try:
            line = json.loads(message)
        except json.JSONDecodeError:
            return False
        return isinstance(line, dict) and isinstance(line.get(selector["name"]), str)


def iam_sees_partition_keys():
    """The condition key dynamodb:LeadingKeys holds the partition keys that a request names.

    The emulator never sets it, so Keyward's policies would allow nothing but a scan. The source doesn't say which keys
    a write in a transaction is judged by. Here it is all of the transaction's, which is the stricter reading.
    Source: https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/specifying-conditions.html
    Rests on it: that each role's conditions on partition keys let through the calls that its function makes.
    """

    @wraps(iam_actions, "dynamodb_service_context")
    def context_of(original, body):
        keys = partition_keys(json.loads(body))
        return {**original(body), "dynamodb:LeadingKeys": keys} if keys else original(body)


def partition_keys(request):
    """Those of one DynamoDB request to Keyward's table, whose partition key is called pk."""
    if "TransactItems" in request:
        return [key for item in request["TransactItems"] for action in item.values() for key in partition_keys(action)]
    if "RequestItems" in request:
        return [key["pk"]["S"] for batch in request["RequestItems"].values() for key in batch["Keys"]]
    if "KeyConditionExpression" in request:
        placeholder = re.search(r"pk = (:\w+)", request["KeyConditionExpression"])[1]
        return [request["ExpressionAttributeValues"][placeholder]["S"]]
    item = request.get("Key") or request.get("Item")
    return [item["pk"]["S"]] if item else []


def apply():
    http_api_answers_401()
    websocket_api_answers_401()
    gateway_response_has_authorizer_context()
    rest_source_address_is_the_peer()
    subscription_matches_json()
    iam_sees_partition_keys()
