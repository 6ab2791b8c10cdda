"""Runs the manual's program with more beside it, through the Automation API, and prints its outputs after `up`."""

import json
import runpy
import sys

import pulumi
import pulumi_keyward as keyward
from pulumi import automation


def program():
    runpy.run_path("sample.py")
    account = keyward.Account("customer", id="python", limits=keyward.AccountLimitsArgs(max_active_keys=3))
    trust = keyward.Trust(
        "deploys",
        account_id=account.id,
        issuer="https://gitlab.com",
        audience="keyward",
        claims={"project_id": 7, "ref": ["main"]},
        role="viewer",
        scope={"kind": "restricted", "resources": {"my_jobs": ["runNow"], "catalog": "read"}},
    )
    key = keyward.ApiKey(
        "rotated",
        account_id=account.id,
        scopes=["catalog:read"],
        metadata={"cost_centre": 7, "camelCase": {"inner_name": 1}},
        limits={"big-exports": {"limit": 5, "period": "day", "only_when_named": True}},
        keepers={"release": sys.argv[2]},
    )
    outputs = {"id": key.id, "rotated": key.key, "trust": trust.id, "most": account.limits.max_active_keys}
    for name, value in outputs.items():
        pulumi.export(name, value)


stack = automation.create_or_select_stack("test", project_name="project", program=program)
if sys.argv[1] == "destroy":
    stack.destroy()
else:
    outputs = stack.up(refresh=True).outputs
    print(json.dumps({name: {"value": one.value, "secret": one.secret} for name, one in outputs.items()}))
