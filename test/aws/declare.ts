/** Runs a program under Pulumi's mocks, and gives back what it asked the engine for. */
import * as pulumi from "@pulumi/pulumi";
import { DEFAULT_KEY_FORMAT, generateToken, hashToken } from "../../functions/rules/keys/token.ts";
import { awsResource, kindOf, lookUp } from "./mock-aws.ts";

export const PROJECT = "keyward-service";
export const ROOT_KEY = generateToken(DEFAULT_KEY_FORMAT, "live");

const isSecret = (value) => value?.[pulumi.runtime.specialSigKey] === pulumi.runtime.specialSecretSig;

/** Everything that the engine makes before this resource, and destroys after it. */
function prerequisitesOf(resource, resources) {
  const found = new Set([resource]);
  for (const { dependencies, provider } of found) {
    const needed = ({ urn }) => dependencies.includes(urn) || provider.startsWith(`${urn}::`);
    for (const other of resources.filter(needed)) found.add(other);
  }
  return [...found].slice(1);
}

function mocked({ type, name, inputs }, stackOutputs) {
  if (type.startsWith("aws:")) return awsResource(type, name, inputs);
  const computed = {
    RootKey: { key: ROOT_KEY, hash: hashToken(ROOT_KEY) },
    StackReference: { outputs: stackOutputs[name] },
  };
  return { id: name, state: { ...inputs, ...computed[kindOf(type)] } };
}

/**
 * `config` is the project's stack config, and `stackOutputs` those of other stacks by name. With `preview`, nothing that
 * a provider computes is known. `lookUps` replace AWS's answers, and an explicit provider answers with its own `region`
 * and first `allowedAccountIds`. The result's `outputs` are what the program returned, resolved.
 */
export async function declare(program, { config = {}, stackOutputs = {}, preview = false, lookUps = {} } = {}) {
  const resources = [];
  const mocks = {
    call({ token, inputs, provider }) {
      const answer = lookUp(token, inputs, lookUps);
      if (answer instanceof Error) throw Object.assign(answer, { details: answer.message });
      const { region, allowedAccountIds } = resources.find(({ urn }) => provider?.startsWith(`${urn}::`))?.inputs ?? {};
      return {
        ...answer,
        ...(region && { region }),
        ...(allowedAccountIds && { accountId: JSON.parse(allowedAccountIds)[0] }),
      };
    },
    newResource: (args) =>
      preview && kindOf(args.type) !== "aws" ? { id: undefined, state: args.inputs } : mocked(args, stackOutputs),
  };
  await pulumi.runtime.setMocks(mocks, PROJECT, "test", preview);
  pulumi.runtime.setAllConfig(
    Object.fromEntries(Object.entries(config).map(([key, text]) => [`${PROJECT}:${key}`, text])),
  );

  // The mocks' own hook is not told of parents, dependencies or options, so the request is read on its way there.
  const monitor = pulumi.runtime.getMonitor();
  const register = monitor.registerResource.bind(monitor);
  monitor.registerResource = (request, done) =>
    register(request, (error, response) => {
      if (error) return done(error);
      const inputs = request.getObject().toJavaScript();
      resources.push({
        kind: kindOf(request.getType()),
        name: request.getName(),
        urn: response.getUrn(),
        id: response.getId(),
        parent: request.getParent(),
        provider: request.getProvider(),
        isCustom: request.getCustom(),
        protect: request.getProtect(),
        retainOnDelete: request.getRetainondelete(),
        dependencies: request.getDependenciesList(),
        inputs,
        state: response.getObject().toJavaScript(),
      });
      done(null, response);
    });

  let returned;
  await pulumi.runtime.runInPulumiStack(async () => {
    returned = { ...(await program()) };
  });
  await pulumi.runtime.waitForRPCs();

  const outputs = {};
  const secretOutputs = [];
  for (const [name, value] of Object.entries(returned)) {
    outputs[name] = await pulumi.output(value).promise();
    if (await pulumi.isSecret(pulumi.output(value))) secretOutputs.push(name);
  }

  const all = (kind) => resources.filter((resource) => resource.kind === kind);
  /** The only resource of a kind, or the one of that name. */
  function one(kind, name) {
    const found = all(kind).filter((resource) => name === undefined || resource.name === name);
    if (found.length !== 1) throw new Error(`${found.length} resources match ${kind} ${name ?? ""}`);
    return found[0];
  }
  return { resources, outputs, secretOutputs, all, one, before: (resource) => prerequisitesOf(resource, resources) };
}

/** A resource's inputs, with each secret one left out. */
export function plainInputs({ inputs }) {
  return JSON.stringify(inputs, (_, value) => (isSecret(value) ? undefined : value));
}

/** A function's environment variables, secret or not. */
export function variablesOf({ inputs }) {
  const plain = (value) => (isSecret(value) ? value.value : value);
  const variables = plain(plain(inputs.environment)?.variables) ?? {};
  return Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, plain(value)]));
}

export function settingsOf(lambda) {
  return JSON.parse(lambda.inputs.code.assets["settings.json"].text);
}

/** The policy of the role that a function runs as. */
export function policyOf(stack, lambda) {
  const role = stack.all("iam.Role").find(({ state }) => state.arn === lambda.inputs.role);
  const policies = stack.all("iam.RolePolicy").filter(({ inputs }) => inputs.role === role.state.name);
  return { Version: "2012-10-17", Statement: policies.flatMap(({ inputs }) => JSON.parse(inputs.policy).Statement) };
}
