import { it } from "vitest";
import { useService } from "../support/service.ts";
import { findTool } from "../support/tools.ts";
import { expectProtected } from "./example-servers.ts";

const service = useService();
const python = findTool("python3", "the Python example");

it.skipIf(!python)("the Python example is protected", () =>
  expectProtected(service, [python, ["examples/python/server.py"]]),
);
