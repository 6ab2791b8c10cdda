import { expect, it } from "vitest";
import { z } from "zod";
import { ROUTES, routeKeyOf } from "../../functions/contract/route-table.ts";
import { useService } from "../support/service.ts";

const service = useService();
const fetchDocument = async () => (await service.call("GET", "/openapi.json", { token: null })).body;

it("lists every route, and defines whatever it refers to", async () => {
  const document = await fetchDocument();
  const listed = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(listed.sort()).toEqual(Object.values(ROUTES).map(routeKeyOf).sort());
  const references = new Set(JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g));
  expect(references).toEqual(
    new Set(Object.keys(document.components.schemas).map((name) => `#/components/schemas/${name}`)),
  );
  expect(document.paths["/v1/keys"].get.parameters).toContainEqual({
    name: "limit",
    in: "query",
    schema: expect.objectContaining({ maximum: 100 }),
  });
});

it.each([
  { name: "k", scopes: ["a:read"], expires_in: "30d", metadata: { a: [1] } },
  { name: "k", scope: { kind: "restricted", resources: { a: "read", b: ["write"] } }, quota: null },
  { scopes: [] },
  { name: "k", scopes: [], colour: "red" },
  { name: "k", scopes: ["read"] },
  { name: "k", scopes: [], expires_in: "soon" },
  { name: "k", scopes: [], role: "owner" },
])("describes %j as the service judges it", async (body) => {
  const { requestBody, responses } = (await fetchDocument()).paths["/v1/keys"].post;
  const accepts = ({ content }, value) => z.fromJSONSchema(content["application/json"].schema).safeParse(value).success;
  const reply = await service.call("POST", "/v1/keys", { body });
  expect(accepts(requestBody, body)).toBe(reply.status === 201);
  expect(accepts(responses[201], reply.body)).toBe(reply.status === 201);
});
