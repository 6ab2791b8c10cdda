import { Keyward } from "keyward/client";
import { keyGuard } from "keyward/server";
import { expect, it, onTestFinished, vi } from "vitest";
import { jsonAnswer, serve } from "../../infra/local/http.ts";
import { useService } from "../support/service.ts";

const service = useService();

it("every call tells Next.js and React not to cache or merge it", async () => {
  const { id, key } = await service.makeKey();
  const runner = await serve(0, async () => jsonAnswer(200, { value: service.rootKey }));
  const sent = vi.spyOn(globalThis, "fetch");
  onTestFinished(() => sent.mockRestore());
  onTestFinished(runner.close);

  const env = {
    KEYWARD_URL: service.url,
    ACTIONS_ID_TOKEN_REQUEST_URL: runner.url,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "t",
  };
  await new Keyward({ env }).keys.get(id);
  await keyGuard({ url: service.url, token: service.rootKey })(
    new Request(runner.url, { headers: { "x-api-key": key } }),
  );

  expect(sent.mock.calls.map(([url]) => new URL(url).pathname)).toEqual(["/", `/v1/keys/${id}`, "/v1/keys/verify"]);
  for (const [, init] of sent.mock.calls) {
    expect(init).toMatchObject({ cache: "no-store", next: { internal: true }, signal: expect.any(AbortSignal) });
  }
});
