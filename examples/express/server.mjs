// An Express server behind Keyward. It needs KEYWARD_URL and a verifier's key in KEYWARD_TOKEN, or else KEYWARD_TABLE.
import express from "express";
import { requireKey } from "keyward/server";

const app = express();

app.get("/health", (_req, res) => res.json({ ok: true }));

// A bare resource needs catalog:read for GET, and catalog:write for POST.
const catalog = requireKey({ scope: "catalog" });
app.get("/catalog", catalog, (req, res) => res.json({ account: req.apiKey.account_id }));
app.post("/catalog", catalog, (_req, res) => res.status(201).json({ created: true }));
app.delete("/catalog/:id", requireKey({ scope: "catalog:admin" }), (req, res) => res.json({ deleted: req.params.id }));

const server = app.listen(process.env.PORT ?? 3000, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`Listening on http://127.0.0.1:${server.address().port}`);
});
