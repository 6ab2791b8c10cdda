import type { JSX } from "preact";
import { isUnderCeiling } from "../../../rules/keys/scope.ts";
import type { Account } from "../api/types.ts";
import { widestScopeIn } from "../session/rights.ts";
import { session } from "../session/session.ts";
import { Empty } from "../ui/states.tsx";
import { sampleApi, sampleCallFor } from "./try-token.ts";

/** What an admin sees in place of an empty list of their own account's keys. */
export function FirstKey({ account }: { account: Account }): JSX.Element {
  const widest = widestScopeIn(account);
  const environment = sampleApi?.environment === "test" ? "test" : session().me.environment;
  const { curl, needs } = sampleCallFor("YOUR_TOKEN", environment, [widest]);
  // Read-only is one click, and is offered whatever the scope catalog lists.
  const scope = isUnderCeiling({ kind: "read_only" }, widest) ? <strong>Read-only</strong> : <code>{needs}</code>;
  return (
    <Empty icon="key" title="No keys yet" advice="A key lets a program call your API.">
      <ol class="steps">
        <li>
          Choose <strong>Create key</strong>, and give it a name and {needs ? <>the scope {scope}</> : "a scope"}.
          {needs && environment === "test" && " Make it a test key."}
        </li>
        <li>Copy its token, which is shown only once.</li>
        <li>
          {needs
            ? "Call the sample API with it:"
            : "Send the token to an API that Keyward protects, or see that it works:"}
          <code class="command" translate={false}>
            {curl}
          </code>
        </li>
      </ol>
    </Empty>
  );
}
